"""The nuisances that show in the signal. Each function gives None where the data cannot show its nuisance."""

import math
import re
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
import torch

from glasswave.data.windows import WindowSet
from glasswave.evaluation.audit import remedies
from glasswave.evaluation.audit.finding import Feature, Nuisance
from glasswave.features.anatomy import mirrored_pairs
from glasswave.features.base import Layout
from glasswave.io.channels.names import electrode, find

MAINS_HZ = (50, 60)
PEAK_HZ, FLANK_HZ = 1.0, 5.0
COARSEST_BIN_HZ = 2.0
CLEAR_PEAK = math.log(2)
# Lower down the spectrum is largely brain, but a floor that shows at the top reaches down to the gamma band.
FLOOR_HZ, FAST_HZ = 40.0, 30.0
EEG_RATE_HZ = 90
GAZE_PAIRS = [("F7", "F8"), ("AF7", "AF8"), ("F9", "F10"), ("Fp1", "Fp2"), ("Fp1-F7", "Fp2-F8")]
NEAR_EYES, GAZE_FIELD = r"\b(fp[12z]|af[78]|f([7-9]|10))\b", r"\b(fp|af|f|ft|t)\d"
GAZE_EDGES_S = (0.0, 0.2, 0.5, 1.0, 2.0, 4.0)
OFFSET_HZ, SLOW_HZ = 0.5, 4.0
# Of a channel's usual standard deviation, which so many windows measure.
OFFSET_STEP, SPREAD_WINDOWS = 0.1, 50
BATCH_SAMPLES = 2**20
TINY, HUGE = 1e-20, 1e30


@dataclass(frozen=True)
class Spectra:
    """`power` is `(windows, channels, bins)`, for the bins `hz` from `FAST_HZ` up; `means` is `(windows, channels)`."""

    hz: np.ndarray
    power: np.ndarray
    means: np.ndarray

    @classmethod
    def of(cls, windows: WindowSet, rows: np.ndarray) -> "Spectra":
        length = windows.x.shape[2]
        hz, taper = np.fft.rfftfreq(length, 1 / windows.sfreq), torch.hann_window(length)
        first, power, means = int((hz < FAST_HZ).sum()), [], []
        for part in np.array_split(rows, min(len(rows), math.ceil(len(rows) * windows.x[0].size / BATCH_SAMPLES))):
            x = torch.from_numpy(windows.x[part])
            means.append(x.mean(2))
            spectrum = torch.fft.rfft((x - means[-1][..., None]) * taper)[..., first:]
            power.append((spectrum.real.square() + spectrum.imag.square()).clamp(max=HUGE))
        return cls(hz[first:], torch.cat(power).numpy(), torch.cat(means).numpy())

    def level(self, bins: np.ndarray) -> np.ndarray:
        return np.log(self.power @ (bins / bins.sum()).astype(self.power.dtype) + TINY)


def _band(feature: Feature) -> list[float]:
    return feature["band_hz"] or [math.nan, math.nan]


def mains(windows: WindowSet, spectra: Spectra, labels: np.ndarray) -> Nuisance | None:
    """The height of the peak over its flanks, at each line frequency. The `labels` only choose the advice."""
    step, nyquist, settings = windows.sfreq / windows.x.shape[2], windows.sfreq / 2, windows.preprocessing
    lines = [line for line in MAINS_HZ if line + PEAK_HZ < (settings.ceiling_hz or nyquist)]
    if step > COARSEST_BIN_HZ or not lines:
        return None
    width, notched = max(PEAK_HZ, step), remedies.notches(settings)
    heights, humming = [], []
    for line in lines:
        away = np.abs(spectra.hz - line)
        flanks = (away > width + step) & (away <= max(FLANK_HZ, width + 3 * step))
        height = spectra.level(away <= width) - spectra.level(flanks)
        # The depth of a notch's own dip is no hum.
        heights.append(height.clip(0) if line in notched else height)
        if max(height[labels == label].mean(0).max() for label in np.unique(labels)) > CLEAR_PEAK:
            humming.append(line)
    added = {hz for line in humming for hz in range(line, math.ceil(nyquist - PEAK_HZ), line)} - notched
    return Nuisance(
        np.concatenate(heights, 1),
        [f"at {line} Hz on {name}" for line in lines for name in windows.channels],
        lambda feature: any(_band(feature)[0] <= hz <= _band(feature)[1] for hz in added or lines),
        # Without a peak it is the flanks that differ, and a notch leaves those.
        remedies.notch(settings, added) if added else remedies.resample(settings, EEG_RATE_HZ),
        {"peaks_hz": humming},
    )


def noise_floor(windows: WindowSet, spectra: Spectra) -> Nuisance | None:
    """The power in the top fifth of the spectrum, without the mains and its harmonics."""
    top = windows.preprocessing.ceiling_hz or min([windows.sfreq, *windows.rates]) / 2
    low, clearance = 0.8 * top, 2 * max(PEAK_HZ, windows.sfreq / windows.x.shape[2])
    bins = (spectra.hz >= low) & (spectra.hz <= top)
    for line in MAINS_HZ:
        bins &= np.abs(spectra.hz - line * np.round(spectra.hz / line)) > clearance
    if low < FLOOR_HZ or not bins.any():
        return None
    return Nuisance(
        spectra.level(bins),
        [f"on {name}" for name in windows.channels],
        lambda feature: _band(feature)[0] >= FAST_HZ or _band(feature)[1] > low,
        remedies.resample(windows.preprocessing, min(EEG_RATE_HZ, int(2 * low))),
        {"band_hz": [round(low, 1), round(top, 1)]},
    )


def offset(windows: WindowSet, spectra: Spectra) -> Nuisance:
    """Each channel's mean, rounded: where the mean was removed, what is left follows the brain's amplitude."""
    spread = np.median(windows.x[:: max(1, len(windows.x) // SPREAD_WINDOWS)].std(2, dtype=float), 0)
    return Nuisance(
        np.round(spectra.means / np.where(spread > 0, OFFSET_STEP * spread, 1)),
        [f"on {name}" for name in windows.channels],
        lambda feature: _band(feature)[0] == 0 and feature.get("measure") in {"mean", "max", "min", "coefficient"},
        remedies.high_pass(windows.preprocessing, OFFSET_HZ),
    )


def _site_names(layout: Layout) -> dict[str, str]:
    if layout.sites is None:
        return {name: electrode(name) for name in layout.channels}
    return {name: site.name for name, site in zip(layout.channels, layout.sites, strict=True)}


def _gaze_pair(layout: Layout) -> tuple[int, int] | None:
    """Return the left and the right channel that show gaze best."""
    if (sites := layout.sites) is None:
        pairs = ((find(left, layout.channels), find(right, layout.channels)) for left, right in GAZE_PAIRS)
        return next(((left, right) for left, right in pairs if left is not None and right is not None), None)
    by_left_site = {sites[left].name: (left, right) for left, right in mirrored_pairs(sites)}
    return next((by_left_site[electrode(left)] for left, _ in GAZE_PAIRS if electrode(left) in by_left_site), None)


def _follows_gaze(site_names: dict[str, str], feature: Feature) -> bool:
    """Signed amplitudes follow it as far back as the temples; other slow measures only beside the eyes."""
    reach = GAZE_FIELD if not feature["band_hz"] else NEAR_EYES if feature["band_hz"][0] < SLOW_HZ else None
    near = [name for name in feature["channels"] if reach and re.search(reach, site_names.get(name, ""))]
    return 2 * len(near) >= len(feature["channels"]) > 0


def eyes(windows: WindowSet, rows: np.ndarray) -> Nuisance | None:
    """Left minus right beside the eyes, in spans after the window's start, less its value in the first span."""
    pair = _gaze_pair(windows.layout)
    edges = np.unique(np.minimum(np.round(np.array(GAZE_EDGES_S) * windows.sfreq), windows.x.shape[2])).astype(int)
    if pair is None or len(edges) < 3:
        return None
    gaze = windows.x[rows, pair[0], : edges[-1]] - windows.x[rows, pair[1], : edges[-1]]
    means, seconds = np.add.reduceat(gaze, edges[:-1], 1, float) / np.diff(edges), edges / windows.sfreq
    return Nuisance(
        means[:, 1:] - means[:, :1],
        [f"at {first:.1f}–{last:.1f} s" for first, last in pairwise(seconds[1:])],
        partial(_follows_gaze, _site_names(windows.layout)),
        # Leaving out the frontal channels would not do: a model then reads gaze at the temples.
        remedies.high_pass(windows.preprocessing, SLOW_HZ),
        {"pair": [windows.channels[index] for index in pair]},
    )
