"""Designing zero-phase FIR filters, and filtering and resampling with torchaudio."""

import math
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np
import torch
from torch import Tensor

from glasswave.errors import GlasswaveError
from glasswave.features.transforms.banded import correlate, correlate_long

# The zero crossings and the roll-off of the resampler's sinc, by whether it is steep. The steep resampler is flat up to
# 0.97 of half the rate. The gentle one has a kernel a fifth as long, and is flat up to 0.82.
RESAMPLERS = {True: (160, 1.0), False: (32, 0.95)}
# Where the recordings' rates differ, all keep the frequencies up to SHARED_BAND of the lowest rate, and lose those
# above SHARED_STOP of it by STOP_DB.
SHARED_BAND = 0.45
SHARED_STOP = 0.48
STOP_DB = 130
NOTCH_WIDTH_HZ = 2.0
NOTCH_TRANSITION_HZ = 1.0
# With fewer phases than this, torchaudio's convolution is ten times slower than banded matrices.
MANY_PHASES = 8


def _torchaudio() -> ModuleType:
    """Import torchaudio, or explain how to repair its installation."""
    try:
        import torchaudio
    except (OSError, ImportError) as error:
        raise GlasswaveError(
            f"Resampling and filtering need torchaudio, which does not load ({error}). It must come from the same "
            "index as torch: pip install --force-reinstall torch torchaudio"
        ) from None
    return torchaudio


def _impulse(taps: int) -> np.ndarray:
    """Return the kernel that passes everything unchanged."""
    return (np.arange(taps) == taps // 2).astype(float)


def _low_pass(rate: float, cutoff: float, transition: float) -> np.ndarray:
    """Return a Hamming-windowed low-pass kernel of odd length. All three arguments are in Hz."""
    from scipy.signal import firwin

    taps = math.ceil(3.3 * rate / transition) | 1
    if 0 < cutoff < rate / 2:
        return firwin(taps, cutoff, fs=rate)
    # A cutoff outside the signal's range passes everything, or nothing.
    return _impulse(taps) if cutoff > 0 else np.zeros(taps)


@cache
def design(rate: float, low: float | None, high: float | None, notches: tuple[float, ...]) -> np.ndarray:
    """Design one FIR kernel for a band-pass and all notches. The band's edges get MNE's default transitions.

    Args:
        rate: The sampling rate in Hz.
        low: The lower edge of the pass band in Hz, or None for no high-pass.
        high: Its upper edge in Hz, or None for no low-pass.
        notches: The frequencies to remove, in Hz.
    """
    from scipy.signal import fftconvolve

    # Each of these kernels passes what is to be removed.
    stop_bands = []
    for hz in notches:
        below_top = _low_pass(rate, hz + NOTCH_WIDTH_HZ / 2, NOTCH_TRANSITION_HZ)
        below_bottom = _low_pass(rate, hz - NOTCH_WIDTH_HZ / 2, NOTCH_TRANSITION_HZ)
        stop_bands.append(below_top - below_bottom)
    if low:
        transition = min(max(low / 4, 2), low)
        stop_bands.append(_low_pass(rate, low - transition / 2, transition))

    kernel = np.ones(1)
    if high:
        transition = min(max(high / 4, 2), rate / 2 - high)
        kernel = _low_pass(rate, high + transition / 2, transition)
    for stop_band in stop_bands:
        kernel = fftconvolve(kernel, _impulse(len(stop_band)) - stop_band)
    return kernel


@cache
def ceiling(rate: float, top_hz: float) -> np.ndarray:
    """Design the low-pass kernel that gives recordings of different rates the same bandwidth, up to `top_hz`.

    Resampling distorts the frequencies above. The stop band is so deep that what remains of them is less than any
    feature's own leakage.
    """
    from scipy.signal import firwin, kaiserord

    stop_hz = top_hz * SHARED_STOP / SHARED_BAND
    taps, beta = kaiserord(STOP_DB, (stop_hz - top_hz) / (rate / 2))
    return firwin(taps | 1, (top_hz + stop_hz) / 2, window=("kaiser", beta), fs=rate)


def convolve(x: Tensor, kernel: np.ndarray) -> Tensor:
    """Filter `x` along its last axis with an FIR kernel, without a delay.

    torchaudio's biquad filters are no alternative, as they clamp microvolts to ±1.
    """
    from scipy.fft import next_fast_len

    length = x.shape[-1]
    full_length = length + len(kernel) - 1
    x = torch.nn.functional.pad(x, [0, next_fast_len(full_length, real=True) - full_length])
    broadcast_shape = [1] * (x.dim() - 1) + [-1]
    taps = torch.from_numpy(kernel).to(x.dtype).view(broadcast_shape)
    return _torchaudio().functional.fftconvolve(x, taps, "same")[..., :length]


def resampling_reach(up: int, down: int, steep: bool = True) -> float:
    """Return how many input samples on each side an output sample of `resample` depends on."""
    crossings, rolloff = RESAMPLERS[steep]
    return crossings / rolloff * max(1, down / up) + 1


@cache
def resampler_for(up: int, down: int, steep: bool) -> Any:
    """Return torchaudio's Kaiser-windowed sinc resampler that changes the rate by `up / down`."""
    crossings, rolloff = RESAMPLERS[steep]
    return _torchaudio().transforms.Resample(down, up, "sinc_interp_kaiser", crossings, rolloff)


def resample(x: Tensor, up: int, down: int, steep: bool = True, quick: bool = False) -> Tensor:
    """Change the sampling rate along the last axis by the factor `up / down`.

    Args:
        x: `(..., samples)`.
        up: The factor's numerator, which is also the number of the filter's phases.
        down: The factor's denominator, with no divisor in common with `up`.
        steep: Keep the frequencies up to 0.97 of half the lower rate unchanged, and not only those up to 0.82.
        quick: Use a faster method that differs in rounding. It is not for windows that are known by their digest.
    """
    resampler = resampler_for(up, down, steep)
    if up >= MANY_PHASES:
        return resampler(x)
    rows = x.reshape(-1, x.shape[-1])
    before = rows.new_zeros(len(rows), resampler.width)
    after = rows.new_zeros(len(rows), resampler.width + down)
    if quick:
        phases = [correlate_long([before, rows, after], taps, down) for taps in resampler.kernel]
    else:
        phases = correlate([before, rows, after], resampler.kernel[:, 0], down)
    interleaved = torch.stack(phases, 2).view(*x.shape[:-1], -1)
    return interleaved[..., : math.ceil(x.shape[-1] * up / down)]
