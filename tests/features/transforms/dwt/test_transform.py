import numpy as np
import pytest
import pywt
import torch

from glasswave import GlasswaveError
from glasswave.features import DWT
from glasswave.features.transforms.extension import MODES

pytestmark = pytest.mark.filterwarnings("ignore:Level value")


def signal(*shape, dtype=np.float64):
    return np.random.default_rng(shape).normal(size=shape).astype(dtype)


def assert_equal_to_pywavelets(dwt, x, wavelet, level, mode, tolerance):
    expected = pywt.wavedec(x, wavelet, mode, level)
    got = dwt(torch.from_numpy(x))
    for ours, theirs in zip(got, expected, strict=True):
        np.testing.assert_allclose(ours.detach().numpy(), theirs, atol=tolerance, strict=True)
    restored = dwt.inverse(got).detach().numpy()
    np.testing.assert_allclose(restored, pywt.waverec(expected, wavelet, mode), atol=tolerance, strict=True)


@pytest.mark.parametrize("mode", MODES)
def test_every_wavelet_equals_pywavelets(mode):
    for wavelet in pywt.wavelist(kind="discrete"):
        assert_equal_to_pywavelets(DWT(wavelet, 2, mode), signal(2, 131), wavelet, 2, mode, 1e-10)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 2e-5), (np.float64, 1e-11)])
@pytest.mark.slow
def test_any_length_and_level(mode, dtype, tolerance):
    for wavelet, level in [("db2", 3), ("db5", 4), ("bior2.2", 1), ("db5", None), ("haar", 0)]:
        for length in [*range(2, 36), 255, 256, 4097]:
            x = signal(2, 3, length, dtype=dtype)
            assert_equal_to_pywavelets(DWT(wavelet, level, mode), x, wavelet, level, mode, tolerance)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.slow
def test_gradcheck_and_script(mode):
    dwt = DWT("db3", 2, mode)
    x = torch.from_numpy(signal(2, 21))
    assert torch.autograd.gradcheck(lambda x: (*dwt(x), dwt.inverse(dwt(x))), x.clone().requires_grad_())
    assert_equal_to_pywavelets(torch.jit.script(dwt), signal(70), "db3", 2, mode, 1e-11)


def test_nan_stays_in_its_row():
    x = torch.ones(3, 60)
    x[1] = torch.nan
    assert all(band[[0, 2]].isfinite().all() for band in DWT("db4", 3)(x))


@pytest.mark.parametrize("wavelet", ["haar", "db2", "db5", "db10", "sym4", "sym8", "coif2"])
def test_learnable_filters_start_as_the_wavelet_and_stay_orthogonal(wavelet):
    dwt = DWT(wavelet, 3, "periodization", learnable=True)
    x = torch.from_numpy(signal(4, 128))
    assert_equal_to_pywavelets(torch.jit.script(dwt), x.numpy(), wavelet, 3, "periodization", 1e-6)
    start = dwt.filters().detach()
    optimizer = torch.optim.Adam(dwt.parameters(), 0.1)
    for _ in range(5):
        optimizer.zero_grad()
        dwt(x)[-1].abs().sum().backward()
        optimizer.step()
    assert torch.allclose(dwt.filters(), start) == (wavelet == "haar")
    assert torch.allclose(torch.cat(dwt(x), 1).norm(dim=1), x.norm(dim=1))
    assert torch.allclose(dwt.inverse(dwt(x)), x)
    assert dwt.filters()[1].sum().abs() < 1e-6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"wavelet": "morl"}, "no discrete wavelet"),
        ({"wavelet": "db2", "mode": "mirror"}, "Choose from"),
        ({"wavelet": "db2", "level": -1}, "0 or more"),
        ({"wavelet": "bior2.2", "learnable": True}, "orthogonal"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(GlasswaveError, match=message):
        DWT(**options)
