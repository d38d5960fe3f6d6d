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

# Zero crossings and roll-off. The gentle resampler is flat to 0.82 of half the rate, and the steep one to 0.97.
RESAMPLERS = {False: (32, 0.95), True: (160, 1.0)}
# Of the lowest rate: what all recordings keep where rates differ, and where nothing is left of them.
SHARED_BAND, SHARED_STOP = 0.45, 0.48
STOP_DB = 130
NOTCH_WIDTH_HZ = 2.0
# With fewer phases than this, torchaudio's convolution is ten times slower than banded matrices.
MANY_PHASES = 8


def _torchaudio() -> ModuleType:
    try:
        import torchaudio
    except (OSError, ImportError) as error:
        raise GlasswaveError(
            f"Resampling and filtering need torchaudio, which does not load ({error}). It must come from the same "
            "index as torch: pip install --force-reinstall torch torchaudio"
        ) from None
    return torchaudio


def _impulse(taps: int) -> np.ndarray:
    return (np.arange(taps) == taps // 2).astype(float)


@cache
def design(rate: float, low: float | None, high: float | None, notches: tuple[float, ...]) -> np.ndarray:
    """One kernel for the band-pass and all notches. The band's edges get MNE's default transitions."""
    from scipy.signal import fftconvolve, firwin

    def low_pass(cutoff: float, transition: float) -> np.ndarray:
        taps = math.ceil(3.3 * rate / transition) | 1
        return firwin(taps, cutoff, fs=rate) if 0 < cutoff < rate / 2 else _impulse(taps) * (cutoff > 0)

    stopped = [low_pass(hz + NOTCH_WIDTH_HZ / 2, 1.0) - low_pass(hz - NOTCH_WIDTH_HZ / 2, 1.0) for hz in notches]
    if low:
        transition = min(max(low / 4, 2), low)
        stopped.append(low_pass(low - transition / 2, transition))
    kernel = np.ones(1)
    if high:
        transition = min(max(high / 4, 2), rate / 2 - high)
        kernel = low_pass(high + transition / 2, transition)
    for band in stopped:
        kernel = fftconvolve(kernel, _impulse(len(band)) - band)
    return kernel


@cache
def ceiling(rate: float, top_hz: float) -> np.ndarray:
    """A low-pass so deep that what it leaves of the band that resampling bends drowns in any feature's leakage."""
    from scipy.signal import firwin, kaiserord

    stop_hz = top_hz * SHARED_STOP / SHARED_BAND
    taps, beta = kaiserord(STOP_DB, (stop_hz - top_hz) / (rate / 2))
    return firwin(taps | 1, (top_hz + stop_hz) / 2, window=("kaiser", beta), fs=rate)


def convolve(x: Tensor, kernel: np.ndarray) -> Tensor:
    """Along the last axis, without a delay. torchaudio's biquads are no option: they clamp microvolts to ±1."""
    from scipy.fft import next_fast_len

    length, full = x.shape[-1], x.shape[-1] + len(kernel) - 1
    x = torch.nn.functional.pad(x, [0, next_fast_len(full, real=True) - full])
    taps = torch.from_numpy(kernel).to(x.dtype).view([1] * (x.dim() - 1) + [-1])
    return _torchaudio().functional.fftconvolve(x, taps, "same")[..., :length]


def resampling_reach(up: int, down: int, steep: bool = False) -> float:
    """How many input samples on each side an output sample depends on."""
    crossings, rolloff = RESAMPLERS[steep]
    return crossings / rolloff * max(1, down / up) + 1


@cache
def resampler_for(up: int, down: int, steep: bool) -> Any:
    return _torchaudio().transforms.Resample(down, up, "sinc_interp_kaiser", *RESAMPLERS[steep])


def resample(x: Tensor, up: int, down: int, steep: bool = False, quick: bool = False) -> Tensor:
    """`quick` rounds differently, so it is not for windows whose digest a stored run may hold."""
    resampler = resampler_for(up, down, steep)
    if up >= MANY_PHASES:
        return resampler(x)
    rows = x.reshape(-1, x.shape[-1])
    before, after = (rows.new_zeros(len(rows), resampler.width + extra) for extra in (0, down))
    if quick:
        phases = [correlate_long([before, rows, after], taps, down) for taps in resampler.kernel]
    else:
        phases = correlate([before, rows, after], resampler.kernel[:, 0], down)
    return torch.stack(phases, 2).view(*x.shape[:-1], -1)[..., : math.ceil(x.shape[-1] * up / down)]
