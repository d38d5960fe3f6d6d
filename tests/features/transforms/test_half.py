"""DWT and Welch under autocast, and on half inputs."""

import numpy as np
import pytest
import pywt
import torch
from scipy import signal

from glasswave.features import DWT, Welch

halves = pytest.mark.parametrize("half", [torch.bfloat16, torch.float16])
# The general path, by columns, and by rows.
shapes = pytest.mark.parametrize("shape", [(4, 2, 256), (64, 1024), (2, 2**19)])


def eeg(shape):
    return 300 * torch.randn(shape, generator=torch.Generator().manual_seed(0))


def assert_bands(bands, x, tolerance):
    for band, expected in zip(bands, pywt.wavedec(x.detach().double().numpy(), "db2", level=3), strict=True):
        assert band.dtype == x.dtype
        np.testing.assert_allclose(band.detach().double(), expected, rtol=tolerance, atol=1e-3)


@halves
@shapes
@pytest.mark.parametrize("learnable", [False, True])
def test_autocast_leaves_the_dwt_exact(half, shape, learnable):
    dwt = DWT("db2", 3, learnable=learnable)
    x = eeg(shape)
    with torch.autocast("cpu", half):
        bands = dwt(x)
        torch.testing.assert_close(dwt.inverse(bands), x, rtol=0, atol=2e-3)
    assert_bands(bands, x, 1e-5)


@halves
@pytest.mark.parametrize("shape", [(4, 2, 256), (64, 1024)])
@pytest.mark.parametrize("learnable", [False, True])
@pytest.mark.parametrize("half_input", [False, True])
def test_the_dwt_has_its_gradient_under_autocast(half, shape, learnable, half_input):
    dwt = DWT("db2", 3, "periodization", learnable=learnable)
    x = (eeg(shape) / 300).to(half if half_input else torch.float32).requires_grad_()
    with torch.autocast("cpu", half):
        sum(band.float().square().sum() / 2 for band in dwt(x)).backward()
    # The transform is orthogonal, so half its energy has the signal itself for a gradient.
    torch.testing.assert_close(x.grad, x.detach(), rtol=0, atol=0.04)
    assert all(parameter.grad.isfinite().all() for parameter in dwt.parameters())


@halves
@shapes
def test_a_half_signal_is_rounded_only_once(half, shape):
    x = eeg(shape).to(half)
    bands = DWT("db2", 3)(x)
    assert_bands(bands, x, torch.finfo(half).eps)
    assert DWT("db2", 3).inverse(bands).dtype == half


@halves
def test_a_scripted_dwt_runs_under_autocast(half):
    x = eeg((4, 2, 256))
    with torch.autocast("cpu", half):
        bands = torch.jit.script(DWT("db2", 3))(x)
    for band, expected in zip(bands, pywt.wavedec(x.numpy(), "db2", level=3), strict=True):
        np.testing.assert_allclose(band, expected, rtol=1e-5, atol=1e-3)


@halves
@pytest.mark.parametrize("half_input", [False, True])
@pytest.mark.parametrize("scripted", [False, True])
def test_welch_gives_float32_where_half_would_overflow(half, half_input, scripted):
    x = (10 * eeg((3, 2, 500))).to(half if half_input else torch.float32).requires_grad_()
    welch = torch.jit.script(Welch(100, 100)) if scripted else Welch(100, 100)
    with torch.autocast("cpu", half):
        density = welch(x)
    expected = signal.welch(x.detach().double().numpy(), 100, nperseg=100)[1]
    assert density.dtype == torch.float32 and expected.max() > torch.finfo(torch.float16).max
    np.testing.assert_allclose(density.detach(), expected, rtol=1e-4)
    density.log().sum().backward()
    assert x.grad.isfinite().all() and x.grad.any()
