"""Choosing a wavelet transform for a feature set, and naming its sub-bands and their frequency ranges."""

import math
from typing import Literal

import numpy as np
import pywt

from glasswave.errors import GlasswaveError
from glasswave.features.base import Passband
from glasswave.features.transforms.dwt.learned import LearnedDWT
from glasswave.features.transforms.dwt.transform import DWT

# The default depth puts the top of the approximation near here, between the delta and theta rhythms.
APPROXIMATION_HZ = 4.0
# The name of a learned sub-band lists at most this many frequency ranges. Beyond that, the nearest are joined.
MAX_PIECES = 3

WaveletUnits = Literal["signal", "coefficients"]


def dwt_for(
    sfreq: float, samples: int, wavelet: str, level: int | None, mode: str, learnable: bool, grows: bool = True
) -> DWT:
    """Return a DWT of a fixed depth for windows of this rate and length.

    Args:
        sfreq: The sampling rate in Hz.
        samples: The length of a window.
        wavelet: The name of one of PyWavelets' discrete wavelets.
        level: The number of levels. None ends the approximation near 4 Hz, where the window is long enough.
        mode: How a window continues past its ends, as in `DWT`.
        learnable: Return a `LearnedDWT`.
        grows: Whether learning may lengthen the filters.
    """
    deepest = pywt.dwt_max_level(samples, DWT(wavelet).taps)
    if level is None:
        preferred = round(math.log2(sfreq / 2 / APPROXIMATION_HZ))
        level = max(1, min(deepest, preferred))
    if samples <= 2**level:
        raise GlasswaveError(
            f"Windows of {samples} samples are too short for {level} wavelet levels. "
            "Lower features.level or use longer windows."
        )
    if learnable:
        return LearnedDWT(wavelet, level, mode, sfreq, samples, grows)
    return DWT(wavelet, level, mode)


def sub_bands(sfreq: float, level: int) -> list[tuple[str, tuple[float, float]]]:
    """Return the name and the nominal range in Hz of each output of the DWT, in order."""
    approximation = (f"A{level}", (0.0, sfreq / 2 ** (level + 1)))
    details = [(f"D{j}", (sfreq / 2 ** (j + 1), sfreq / 2**j)) for j in range(level, 0, -1)]
    return [approximation, *details]


def sub_band_gains(level: int, units: WaveletUnits) -> list[float]:
    """Return the factor that puts each output of the DWT into these units, in order.

    Each level keeps a wave's energy in half as many values, so its coefficients are √2 times those of the last.
    """
    levels = [level, *range(level, 0, -1)]
    return [2 ** (-j / 2) if units == "signal" else 1.0 for j in levels]


def limit_learning(dwt: DWT, sfreq: float, max_hz: float) -> None:
    """Have a learnable DWT learn only for the sub-bands that start below `max_hz`."""
    if isinstance(dwt, LearnedDWT):
        dwt.used = sum(low < max_hz for _, (low, _) in sub_bands(sfreq, dwt.level))


def passed_bands(dwt: DWT, sfreq: float, top_hz: float = math.inf) -> list[tuple[str, tuple[float, float]]]:
    """Return the name of each output of the DWT, and the range in Hz that it passes up to `top_hz`.

    The range is the nominal one, unless the filters were learned: then it is a `Passband`, from their responses. The
    nominal range of a sub-band that starts above `top_hz` is empty: it does not end above its start.
    """
    nominal = [(name, (low, min(high, top_hz))) for name, (low, high) in sub_bands(sfreq, dwt.level)]
    if not (isinstance(dwt, LearnedDWT) and dwt.is_untied()):
        return nominal
    hz, _, responses = (curve.numpy() for curve in dwt.curves())
    kept = hz <= top_hz
    return [(name, _passband(hz[kept], response[kept])) for (name, _), response in zip(nominal, responses, strict=True)]


def _passband(hz: np.ndarray, response: np.ndarray) -> Passband:
    """Return the frequency ranges in which a filter passes at least half the power that it passes at its peak."""
    passes = response >= response.max() / 2
    changes = np.flatnonzero(np.diff(passes, prepend=False, append=False))
    starts = hz[changes[::2]]
    stops = hz[changes[1::2] - 1]

    # Gap i follows range i. Only the widest gaps are kept.
    gap_widths = starts[1:] - stops[:-1]
    gaps = np.sort(np.argsort(-gap_widths, kind="stable")[: MAX_PIECES - 1])
    piece_starts = starts[[0, *gaps + 1]]
    piece_stops = stops[[*gaps, -1]]

    band = Passband((float(starts[0]), float(stops[-1])))
    band.pieces = list(zip(piece_starts.tolist(), piece_stops.tolist(), strict=True))
    return band
