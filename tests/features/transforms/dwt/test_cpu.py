"""The DWT's ways for large inputs on a CPU. Their thresholds are lowered where a test wants tiny inputs."""

import numpy as np
import pytest
import pywt
import torch
from torch._subclasses.fake_tensor import FakeTensorMode

from glasswave.features import DWT
from glasswave.features.transforms.dwt.cpu import by_columns, by_rows, dispatch
from glasswave.features.transforms.extension import MODES

pytestmark = pytest.mark.filterwarnings("ignore:Level value")


def signal(*shape):
    return torch.from_numpy(np.random.default_rng(shape).normal(size=shape))


def assert_equal_to_pywavelets(bands, x, wavelet, level, mode="symmetric", tolerance=1e-10):
    for ours, theirs in zip(bands, pywt.wavedec(x.detach().numpy(), wavelet, mode, level), strict=True):
        np.testing.assert_allclose(ours.detach().numpy(), theirs, atol=tolerance, strict=True)


@pytest.fixture
def at_any_size(monkeypatch):
    monkeypatch.setattr(by_columns, "MIN_SIGNALS", 1)
    monkeypatch.setattr(by_columns, "MIN_SAMPLES", 1)


@pytest.fixture
def along_rows(monkeypatch):
    if not torch.backends.mkldnn.is_available():
        pytest.skip("this build of torch has no oneDNN")
    monkeypatch.setattr(by_rows, "MIN_SAMPLES", 1)
    monkeypatch.delattr(by_columns, "decompose")


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("way", "dtype", "tolerance"), [("at_any_size", torch.double, 1e-10), ("along_rows", torch.float, 1e-4)]
)
@pytest.mark.slow
def test_any_wavelet_and_length_equals_pywavelets(mode, way, dtype, tolerance, request):
    request.getfixturevalue(way)
    cases = [(wavelet, 131) for wavelet in pywt.wavelist(kind="discrete")]
    cases += [(wavelet, length) for wavelet in ("haar", "db2", "db5", "bior2.2") for length in range(5, 70)]
    for wavelet, length in cases:
        x = signal(3, length).to(dtype)
        level = 3 if length < 9 else 1 + length % 5 % 4
        assert_equal_to_pywavelets(DWT(wavelet, level, mode)(x), x, wavelet, level, mode, tolerance)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("wavelet", "length"), [("db2", 3), ("db2", 37), ("db3", 3), ("db3", 37)])
@pytest.mark.slow
def test_derivatives_equal_finite_differences(mode, wavelet, length, at_any_size):
    dwt = DWT(wavelet, 3, mode)
    x = signal(2, length).requires_grad_()
    assert "Analysis" in dwt(x)[0].grad_fn.next_functions[0][0].name()
    assert torch.autograd.gradcheck(
        lambda x: tuple(dwt(x)), x, check_forward_ad=True, check_batched_grad=True, fast_mode=True
    )
    assert torch.autograd.gradgradcheck(lambda x: torch.cat(dwt(x), 1).square(), x, fast_mode=True)


@pytest.mark.parametrize(
    "view",
    [
        lambda x: x.float(),
        lambda x: x.view(4, 75, -1),
        lambda x: x[7:, 3:-2],
        lambda x: x[:, ::2],
        lambda x: x.T,
        lambda x: x[:1].expand(300, -1),
    ],
)
@pytest.mark.parametrize("level", [0, 4])
def test_inputs_of_any_layout(view, level):
    x = view(signal(300, 500))
    dwt = DWT("db4", level)
    assert dispatch.suits(x.reshape(-1, x.shape[-1]), dwt.filters())
    assert_equal_to_pywavelets(dwt(x), x, "db4", level, tolerance=1e-5)
    assert level == 0 or all(band.is_contiguous() for band in dwt(x))
    assert torch.allclose(dwt.inverse(dwt(x))[..., : x.shape[-1]], x, atol=1e-5)


@pytest.mark.parametrize("signals", [1, 4, 7, 23])
def test_several_passes_cover_every_signal(signals, at_any_size, monkeypatch):
    monkeypatch.setattr(by_columns, "PASS_SAMPLES", 130)
    x = signal(signals, 50)
    assert_equal_to_pywavelets(DWT("db2", 3)(x), x, "db2", 3)


@pytest.mark.parametrize("view", [lambda x: x, lambda x: x[:1], lambda x: x[2:, 3:-2:2], lambda x: x.T])
def test_passes_along_rows_cover_any_layout(view, along_rows, monkeypatch):
    monkeypatch.setattr(by_rows, "PASS_SAMPLES", 500)
    x = view(signal(43, 150).float())
    bands = DWT("db2", 3)(x)
    assert_equal_to_pywavelets(bands, x, "db2", 3, tolerance=1e-5)
    assert all(band.is_contiguous() for band in bands)


def test_the_gradient_by_columns_equals_that_of_the_general_way(at_any_size):
    def gradient(dwt):
        x = signal(5, 301).float().requires_grad_()
        return torch.autograd.grad(torch.cat(dwt(x), 1).sin().sum(), x)[0]

    assert torch.allclose(gradient(DWT("db2", 3)), gradient(torch.jit.script(DWT("db2", 3))), atol=1e-5)


def test_a_few_long_signals_go_along_rows(monkeypatch):
    monkeypatch.delattr(by_columns, "decompose")
    x = signal(4, 2**18).float()
    dwt = DWT("db2", 3)
    assert dispatch.suits(x, dwt.filters()) == torch.backends.mkldnn.is_available()
    assert_equal_to_pywavelets(dwt(x), x, "db2", 3, tolerance=1e-5)
    x[1] = torch.nan
    assert all(band.isnan().any(1).nonzero().tolist() == [[1]] for band in dwt(x))


def test_autocast_leaves_many_long_signals_in_float32():
    x = signal(512, 2048).float()
    with torch.autocast("cpu"):
        assert_equal_to_pywavelets(DWT("db2", 3)(x), x, "db2", 3, tolerance=1e-5)


@pytest.mark.parametrize("dtype", [torch.double, torch.float])
@pytest.mark.parametrize("length", [256, 2048])
def test_nan_stays_in_its_signal(length, dtype):
    x = signal(512, length).to(dtype)
    x[1] = torch.nan
    assert all(band.isnan().any(1).nonzero().tolist() == [[1]] for band in DWT("db4", 3)(x))


def test_a_band_can_be_changed_in_place():
    def gradient(dwt):
        x = signal(300, 256).requires_grad_()
        approximation, *details = dwt(x)
        energy = approximation.square().sum()
        details[0][details[0].abs() < 1] = 0
        return torch.autograd.grad(energy + details[0].square().sum(), x)[0]

    assert torch.allclose(gradient(DWT("db2", 3)), gradient(torch.jit.script(DWT("db2", 3))))


@pytest.mark.filterwarnings("ignore::torch.jit.TracerWarning", "ignore:There is a performance drop")
@pytest.mark.slow
def test_tracers_and_function_transforms_still_work():
    dwt = DWT("db2", 2)
    x = signal(2, 300, 256)
    assert_equal_to_pywavelets(torch.vmap(dwt)(x), x, "db2", 2)
    assert_equal_to_pywavelets(torch.jit.trace(dwt, x[0], strict=False)(x[1]), x[1], "db2", 2)
    assert_equal_to_pywavelets(torch.compile(dwt, backend="eager")(x), x, "db2", 2)
    # A transform around the DWT, with the signal as a constant of it.
    assert torch.allclose(torch.func.grad(lambda gain: (gain * dwt(x)[0]).sum())(x.new_ones(())), dwt(x)[0].sum())
    sums = torch.vmap(lambda gain: (gain * dwt(x)[0]).sum())(x.new_ones(2))
    assert torch.allclose(sums, dwt(x)[0].sum())
    with FakeTensorMode(allow_non_fake_inputs=True):
        assert dwt(torch.empty(300, 256))[0].shape == (300, 66)
