"""The nuisances that show in the signal. A measure is `NotRun` where the data cannot show its nuisance."""

import math
import re
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
import torch

from glasswave.data.windows import WindowSet
from glasswave.evaluation.audit import remedies
from glasswave.evaluation.audit.finding import Feature, NotRun, Nuisance
from glasswave.evaluation.audit.suspects import overlaps
from glasswave.features.anatomy import mirrored_pairs
from glasswave.features.base import Layout
from glasswave.io.channels.names import electrode, find

MAINS_HZ = (50, 60)
# A mains peak reaches this far to each side, and is compared with its flanks up to `FLANK_HZ` away.
PEAK_HZ = 1.0
FLANK_HZ = 5.0
# A coarser spectrum cannot show a peak.
COARSEST_BIN_HZ = 2.0
# A peak is clear if it has twice the power of its flanks.
CLEAR_PEAK = math.log(2)

# Lower down the spectrum is largely brain, but a floor that shows at the top reaches down to the gamma band.
MIN_FLOOR_HZ = 40.0
GAMMA_HZ = 30.0

# Left and right channels that show gaze, the best first.
GAZE_PAIRS = [("F7", "F8"), ("AF7", "AF8"), ("F9", "F10"), ("Fp1", "Fp2"), ("Fp1-F7", "Fp2-F8")]
# Patterns for the electrodes beside the eyes, and for all as far back as the temples.
NEAR_EYES = r"\b(fp[12z]|af[78]|f([7-9]|10))\b"
FRONTOTEMPORAL = r"\b(fp|af|f|ft|t)\d"
# The edges of the spans in which gaze is measured, from the window's start.
GAZE_EDGES_S = (0.0, 0.2, 0.5, 1.0, 2.0, 4.0)
# Eye movements lie below this frequency.
SLOW_HZ = 4.0
# Measures that tell up from down, and so the direction of gaze: of a band's values, and of a wave's shape.
SIGNED_VALUES = {"mean", "max", "min", "coefficient", "evoked amplitude"}
SIGNED_SHAPES = {"skewness", "rise–fall imbalance"}

# The high-pass edge that removes an offset.
OFFSET_HZ = 0.5
# Offsets are rounded to this share of a channel's usual standard deviation, which `SPREAD_WINDOWS` windows measure.
OFFSET_STEP = 0.1
SPREAD_WINDOWS = 50

BATCH_SAMPLES = 2**20
# Bounds on power that keep its logarithm finite.
TINY = 1e-20
HUGE = 1e30


@dataclass(frozen=True)
class Spectra:
    """The high-frequency power spectra and the means of the audited windows.

    Attributes:
        hz: `(bins,)`, the frequencies from `GAMMA_HZ` up.
        power: `(windows, channels, bins)`.
        means: `(windows, channels)`, the mean of the signal.
    """

    hz: np.ndarray
    power: np.ndarray
    means: np.ndarray

    @classmethod
    def of(cls, windows: WindowSet, rows: np.ndarray) -> "Spectra":
        """Compute the Hann-tapered periodograms of the given rows."""
        n_samples = windows.x.shape[2]
        hz = np.fft.rfftfreq(n_samples, 1 / windows.sfreq)
        first_bin = int((hz < GAMMA_HZ).sum())
        taper = torch.hann_window(n_samples)
        n_batches = min(len(rows), math.ceil(len(rows) * windows.x[0].size / BATCH_SAMPLES))
        power = []
        means = []
        for batch in np.array_split(rows, n_batches):
            x = torch.from_numpy(windows.x[batch])
            mean = x.mean(2)
            spectrum = torch.fft.rfft((x - mean[..., None]) * taper)[..., first_bin:]
            power.append((spectrum.real.square() + spectrum.imag.square()).clamp(max=HUGE))
            means.append(mean)
        return cls(hz[first_bin:], torch.cat(power).numpy(), torch.cat(means).numpy())

    def log_power(self, bins: np.ndarray) -> np.ndarray:
        """Return the `(windows, channels)` logarithm of the mean power in the frequency bins that the mask marks."""
        averaging = (bins / bins.sum()).astype(self.power.dtype)
        return np.log(self.power @ averaging + TINY)


def _signal_end(windows: WindowSet, top_hz: float) -> str:
    """Return the clause that says where the spectrum ends, and whether resampling is the cause."""
    clause = f"the signal ends at {top_hz:.3g} Hz"
    if windows.sfreq < min(windows.rates, default=0):
        return f"{clause} after resampling"
    return clause


def mains(windows: WindowSet, spectra: Spectra, labels: np.ndarray) -> Nuisance | NotRun:
    """Measure the height of the peak over its flanks, at each mains frequency. The `labels` only choose the advice."""
    preprocessing = windows.preprocessing
    bin_hz = windows.sfreq / windows.x.shape[2]
    nyquist = windows.sfreq / 2
    top_hz = preprocessing.ceiling_hz or nyquist
    frequencies = [hz for hz in MAINS_HZ if hz + PEAK_HZ < top_hz]
    if not frequencies:
        return NotRun(f"{_signal_end(windows, top_hz)}, and the check needs more than {MAINS_HZ[0] + PEAK_HZ:g} Hz")
    if bin_hz > COARSEST_BIN_HZ:
        reason = f"windows under {1 / COARSEST_BIN_HZ:g} s cannot show a peak"
        return NotRun(reason, partial(_reads_mains, frequencies, top_hz))

    notched = remedies.notches(preprocessing)
    heights = []
    columns = []
    clear_peaks = []
    for hz in frequencies:
        height = _peak_height(spectra, hz, bin_hz)
        # The depth of a notch's own dip is no hum.
        heights.append(height.clip(0) if hz in notched else height)
        columns += [f"at {hz} Hz on {name}" for name in windows.channels]
        highest_class_mean = max(height[labels == label].mean(0).max() for label in np.unique(labels))
        if highest_class_mean > CLEAR_PEAK:
            clear_peaks.append(hz)

    harmonics = {harmonic for hz in clear_peaks for harmonic in range(hz, math.ceil(nyquist - PEAK_HZ), hz)}
    to_notch = harmonics - notched
    # Without a peak that stands out, it is the flanks that differ, at either frequency.
    suspect_hz = clear_peaks or frequencies
    return Nuisance(
        values=np.concatenate(heights, 1),
        columns=columns,
        affects=partial(_reads_mains, suspect_hz, top_hz),
        max_hz=min(suspect_hz) - FLANK_HZ,
        filter_options=remedies.notch(preprocessing, to_notch) if to_notch else [],
        details={
            "peaks_hz": clear_peaks,
            "unchecked_hz": [hz for hz in MAINS_HZ if hz not in frequencies],
            "suspect_hz": [min(suspect_hz) - FLANK_HZ, min(max(suspect_hz) + FLANK_HZ, top_hz)],
        },
    )


def _reads_mains(frequencies: list[int], top_hz: float, feature: Feature) -> bool:
    """Return whether the feature reaches into the peak or flanks of a mains frequency, or the peak of a harmonic."""
    for hz in frequencies:
        if overlaps(feature, hz - FLANK_HZ, hz + FLANK_HZ):
            return True
        harmonics = range(2 * hz, math.ceil(top_hz), hz)
        if any(overlaps(feature, harmonic - PEAK_HZ, harmonic + PEAK_HZ) for harmonic in harmonics):
            return True
    return False


def _peak_height(spectra: Spectra, hz: float, bin_hz: float) -> np.ndarray:
    """Return the `(windows, channels)` log ratio of the power at `hz` to the power on both sides of it."""
    half_width = max(PEAK_HZ, bin_hz)
    distance = np.abs(spectra.hz - hz)
    peak = distance <= half_width
    flanks = (distance > half_width + bin_hz) & (distance <= max(FLANK_HZ, half_width + 3 * bin_hz))
    return spectra.log_power(peak) - spectra.log_power(flanks)


def _reads_floor(feature: Feature) -> bool:
    return overlaps(feature, GAMMA_HZ, math.inf)


def noise_floor(windows: WindowSet, spectra: Spectra) -> Nuisance | NotRun:
    """Measure the power in the top fifth of the spectrum, without the mains and its harmonics."""
    top_hz = windows.preprocessing.ceiling_hz or min([windows.sfreq, *windows.rates]) / 2
    bottom_hz = 0.8 * top_hz
    bin_hz = windows.sfreq / windows.x.shape[2]
    clearance_hz = 2 * max(PEAK_HZ, bin_hz)
    bins = (spectra.hz >= bottom_hz) & (spectra.hz <= top_hz)
    for hz in MAINS_HZ:
        nearest_harmonic = hz * np.round(spectra.hz / hz)
        bins &= np.abs(spectra.hz - nearest_harmonic) > clearance_hz
    if bottom_hz < MIN_FLOOR_HZ:
        return NotRun(f"{_signal_end(windows, top_hz)}, and the check needs {MIN_FLOOR_HZ / 0.8:g} Hz", _reads_floor)
    if not bins.any():
        return NotRun(
            "these windows resolve no frequency at the top of the spectrum apart from the mains", _reads_floor
        )
    return Nuisance(
        values=spectra.log_power(bins),
        columns=[f"on {name}" for name in windows.channels],
        affects=_reads_floor,
        max_hz=GAMMA_HZ,
        details={"band_hz": [round(bottom_hz, 1), round(top_hz, 1)], "suspect_hz": [GAMMA_HZ, round(top_hz, 1)]},
    )


def _reads_offset(feature: Feature) -> bool:
    """Return whether the feature is a signed value of a band that starts at 0 Hz. All others remove the mean."""
    starts_at_zero = any(low == 0 for low, _ in feature["reads_hz"])
    return starts_at_zero and feature["measure"] in SIGNED_VALUES


def _measure_and_band(feature: Feature) -> list[str]:
    """Return the measure and the band in a feature's name: "mean of A4", or "of A4" for any of its coefficients."""
    measure_and_band = feature["name"].partition(" (")[0]
    return [re.sub(r"^coefficient \d+ ", "", measure_and_band)]


def offset(windows: WindowSet, spectra: Spectra) -> Nuisance:
    """Measure each channel's mean.

    The means are rounded: where the mean was removed, what is left of it follows the brain's amplitude.
    """
    stride = max(1, len(windows.x) // SPREAD_WINDOWS)
    usual_std = np.median(windows.x[::stride].std(2, dtype=float), 0)  # (channels,)
    rounding_step = np.where(usual_std > 0, OFFSET_STEP * usual_std, 1)
    return Nuisance(
        values=np.round(spectra.means / rounding_step),
        columns=[f"on {name}" for name in windows.channels],
        affects=_reads_offset,
        name_parts=_measure_and_band,
        filter_options=remedies.high_pass(windows.preprocessing, OFFSET_HZ),
    )


def _site_names(layout: Layout) -> dict[str, str]:
    """Return the name of each channel's electrode site, by the channel's name."""
    if layout.sites is None:
        return {name: electrode(name) for name in layout.channels}
    return {name: site.name for name, site in zip(layout.channels, layout.sites, strict=True)}


def _gaze_pair(layout: Layout) -> tuple[int, int] | None:
    """Return the left and the right channel that show gaze best, or None if there is no such pair."""
    sites = layout.sites
    if sites is None:
        for left_name, right_name in GAZE_PAIRS:
            left = find(left_name, layout.channels)
            right = find(right_name, layout.channels)
            if left is not None and right is not None:
                return left, right
        return None
    by_left_site = {sites[left].name: (left, right) for left, right in mirrored_pairs(sites)}
    for left_name, _ in GAZE_PAIRS:
        if electrode(left_name) in by_left_site:
            return by_left_site[electrode(left_name)]
    return None


def _is_slow_and_signed(feature: Feature) -> bool:
    """Return whether the feature tells a slow rise from a slow fall. Time-locked amplitudes, without a band, do."""
    if not feature["band_hz"]:
        return True
    return feature["measure"] in SIGNED_VALUES | SIGNED_SHAPES and overlaps(feature, 0, SLOW_HZ)


def _follows_gaze(site_names: dict[str, str], feature: Feature) -> bool:
    """Return whether the feature's measure picks up eye movements on its channels.

    A signed measure does so from any channel as far back as the temples. Other measures of slow bands need half of
    their channels beside the eyes.
    """
    sites = [site_names.get(name, "") for name in feature["channels"]]
    if _is_slow_and_signed(feature):
        return any(re.search(FRONTOTEMPORAL, site) for site in sites)
    if not overlaps(feature, 0, SLOW_HZ):
        return False
    n_near_eyes = sum(bool(re.search(NEAR_EYES, site)) for site in sites)
    return n_near_eyes > 0 and 2 * n_near_eyes >= len(sites)


def _gaze_name_parts(site_names: dict[str, str], feature: Feature) -> list[str]:
    """Return the texts that rule out a feature that follows gaze, along with those that would take its place."""
    name = feature["name"]
    if _is_slow_and_signed(feature):
        # On all channels, as a signed measure further back still follows gaze a little.
        return [feature["measure"]] if feature["measure"] in SIGNED_SHAPES else _measure_and_band(feature)
    near_eyes = [channel for channel in feature["channels"] if re.search(NEAR_EYES, site_names.get(channel, ""))]
    named = [channel for channel in near_eyes if channel in name]
    # A mean over channels names only their region.
    region = re.search(r"\bover \S+ channels$", name)
    return [region[0]] if region else named[:1] or [name]


def eyes(windows: WindowSet, rows: np.ndarray) -> Nuisance | NotRun:
    """Measure horizontal gaze: left minus right beside the eyes, in spans of time, relative to the first span."""
    pair = _gaze_pair(windows.layout)
    edges = np.round(np.array(GAZE_EDGES_S) * windows.sfreq)
    edges = np.unique(np.minimum(edges, windows.x.shape[2])).astype(int)
    site_names = _site_names(windows.layout)
    follows_gaze = partial(_follows_gaze, site_names)
    if pair is None:
        return NotRun("there is no pair of channels beside the eyes, such as F7 and F8")
    if len(edges) < 3:
        return NotRun(f"the check needs windows of more than {GAZE_EDGES_S[1]:g} s", follows_gaze)
    left, right = pair
    gaze = windows.x[rows, left, : edges[-1]] - windows.x[rows, right, : edges[-1]]  # (windows, samples)
    span_means = np.add.reduceat(gaze, edges[:-1], axis=1, dtype=float) / np.diff(edges)  # (windows, spans)
    edges_s = edges / windows.sfreq
    return Nuisance(
        values=span_means[:, 1:] - span_means[:, :1],
        columns=[f"at {start:.1f}–{end:.1f} s" for start, end in pairwise(edges_s[1:])],
        affects=follows_gaze,
        name_parts=partial(_gaze_name_parts, site_names),
        filter_options=remedies.high_pass(windows.preprocessing, SLOW_HZ),
        details={"pair": [windows.channels[left], windows.channels[right]]},
    )
