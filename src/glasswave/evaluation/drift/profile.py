"""A recording's profile: the few numbers that a filter, a gain or a reference would change."""

from itertools import pairwise

import numpy as np
import torch

# Narrow towards 45 Hz, where low-pass filters cut, and around the two mains frequencies.
BANDS_HZ = np.array([*pairwise((1, 2, 4, 8, 13, 20, 25, 30, 35, 40, 45)), (49, 51.1), (59, 61.1), (65, 80), (80, 95)])
# The bands from 4 to 25 Hz, which ordinary filters leave alone.
MIDDLE = slice(2, 6)
# A band this far below the strongest middle band is empty: all that is left in it is leakage and rounding.
EMPTY_DB = 50.0
SEGMENT_S = 2.0
MAX_SEGMENTS = 48
# Keeps logarithms and ratios finite on a flat channel, in µV².
TINY = 1e-20

# The columns of a profile.
LEVEL = 0
COMMON = 1
SHAPE = slice(2, None)
N_COLUMNS = SHAPE.start + len(BANDS_HZ)


def evenly(count: int, max_count: int) -> np.ndarray:
    """Return up to `max_count` of the indices below `count`, evenly spread."""
    taken = min(count, max_count)
    return (2 * np.arange(taken) + 1) * count // (2 * max(taken, 1))


def segment_profiles(windows: np.ndarray, sfreq: float) -> np.ndarray:
    """Return `(segments, columns)` profiles of short segments, spread evenly over `(windows, channels, samples)`.

    The columns, all in dB, are the `LEVEL` of the middle bands; the share of their power that is `COMMON` to all
    channels; and the `SHAPE`, which is each band's level less `LEVEL`. What cannot be measured is NaN.
    """
    n_windows, n_channels, n_samples = windows.shape
    length = min(n_samples, max(2, round(SEGMENT_S * sfreq)))
    per_window = n_samples // length
    window, segment = np.divmod(evenly(n_windows * per_window, MAX_SEGMENTS), per_window)
    by_segment = windows[..., : per_window * length].reshape(n_windows, n_channels, per_window, length)
    segments = np.asarray(by_segment[window, :, segment], np.float32)

    segments -= segments.mean(-1, keepdims=True)
    segments *= np.hanning(length + 1)[:-1].astype(np.float32)
    hz = np.fft.rfftfreq(length, 1 / sfreq)
    hz = hz[hz < BANDS_HZ.max()]
    spectra = torch.fft.rfft(torch.from_numpy(segments)).numpy()[..., : len(hz)]

    # Resampling and the amplifier's own filter decide what lies just below half the rate.
    in_band = (hz[:, None] >= BANDS_HZ[:, 0]) & (hz[:, None] < np.minimum(BANDS_HZ[:, 1], 0.48 * sfreq))
    measured = in_band.any(0)
    profiles = np.full((len(segments), N_COLUMNS), np.nan)
    if not measured[MIDDLE].any():
        return profiles
    averaging = (in_band / in_band.sum(0).clip(1) / (length * sfreq)).astype(np.float32)
    power = (spectra.real**2 + spectra.imag**2) @ averaging + TINY
    levels = np.where(measured, _decibels(power).mean(1), np.nan)
    levels = np.maximum(levels, np.nanmax(levels[:, MIDDLE], 1, keepdims=True) - EMPTY_DB)
    profiles[:, LEVEL] = np.nanmean(levels[:, MIDDLE], 1)
    profiles[:, SHAPE] = levels - profiles[:, [LEVEL]]
    if n_channels > 1:
        profiles[:, COMMON] = _common_share(spectra[..., in_band[:, MIDDLE].any(1)])
    return profiles


def empty_bands(profile: np.ndarray) -> np.ndarray:
    """Return which columns of a profile are bands that a filter has emptied, or nearly so."""
    shape = np.nan_to_num(profile[SHAPE], nan=-np.inf)
    empty = np.zeros(N_COLUMNS, bool)
    empty[SHAPE] = shape < shape[MIDDLE].max() - 0.8 * EMPTY_DB
    return empty


def _common_share(spectra: np.ndarray) -> np.ndarray:
    """Return the power of the channels' mean over the power of the rest, in dB. It rises with their correlation."""
    common = spectra.mean(1, keepdims=True)
    common_power = (np.abs(common) ** 2).mean((1, 2)) + TINY
    residual_power = (np.abs(spectra - common) ** 2).mean((1, 2)) + TINY
    # An average reference leaves only rounding in the mean.
    return (_decibels(common_power) - _decibels(residual_power)).clip(-30, 30)


def _decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(power)
