"""The spectrum's 1/f background, a straight line on log-log axes, and the rhythm that stands above it."""

import torch
from torch import Tensor, nn

from glasswave.features.base import hertz
from glasswave.features.extractors.clinical.measure import TINY, Measure
from glasswave.features.extractors.clinical.spectral import PEAK_RANGE_HZ
from glasswave.features.transforms.welch import Welch

# A line is fitted in each range. The first gives the background that the peak is measured against.
RANGES_HZ = [(2.0, 40.0), (1.0, 8.0), (13.0, 30.0), (20.0, 45.0), (30.0, 45.0)]
MIN_BINS = 3
# Per decade of power above the background: the peak's frequency is close to that of the maximum, but continuous.
PEAK_SHARPNESS = 7.0


def _line_fit(hz: Tensor, inside: Tensor) -> Tensor:
    """Return the least-squares weights `(bins, 2)` that fit a line to the log power of the bins `inside`.

    Log power times these weights gives the line's value at 1 Hz, and its fall for each decade of frequency.
    """
    decades = hz.clamp_min(1e-3).log10()
    design = torch.stack([torch.ones_like(hz), -decades], 1) * inside[:, None]
    return torch.linalg.pinv(design.double()).T.float()


class Aperiodic(nn.Module):
    """The slopes and the level of the spectrum's background, and the height and frequency of its clearest rhythm.

    Args:
        welch: The estimator of the density that `forward` takes.
        clear: `(bins,)`, 0 for the bins around the mains, which no fit uses.
        top_hz: No fit uses a higher frequency.
    """

    def __init__(self, welch: Welch, clear: Tensor, top_hz: float) -> None:
        super().__init__()
        # TorchScript reads no global constants.
        self.tiny = TINY
        self.sharpness = PEAK_SHARPNESS
        hz = torch.arange(len(clear)) * welch.sfreq / welch.nperseg
        hz = hz[hz <= top_hz]

        def inside(band: tuple[float, float]) -> Tensor:
            return (band[0] <= hz) & (hz <= band[1]) & (clear[: len(hz)] > 0)

        # Cutting the ranges off at `top_hz` can make two of them equal.
        broad_range, *other_ranges = dict.fromkeys((low, min(high, top_hz)) for low, high in RANGES_HZ)
        self.ranges = [broad_range] + [band for band in other_ranges if inside(band).sum() >= MIN_BINS]
        fits = [_line_fit(hz, inside(band)) for band in self.ranges]
        self.slopes = nn.Buffer(torch.stack([fit[:, 1] for fit in fits], 1))  # (bins, ranges)
        self.background = nn.Buffer(fits[0])

        self.peak_range = (PEAK_RANGE_HZ[0], min(PEAK_RANGE_HZ[1], top_hz))
        in_peak_range = inside(self.peak_range)
        if not in_peak_range.any():
            # A window too short for any bin in the range takes its last bin.
            in_peak_range = hz == hz[-1]
        self.peak_bins = nn.Buffer(in_peak_range.nonzero()[:, 0])
        self.peak_hz = nn.Buffer(hz[in_peak_range])

    def forward(self, density: Tensor) -> Tensor:
        """Map the density `(rows, bins)` to `(rows, measures)`."""
        log_power = (density[:, : self.slopes.shape[0]] + self.tiny).log10()
        line = log_power @ self.background  # (rows, 2): the value at 1 Hz, and the fall per decade
        decades = self.peak_hz.clamp_min(1e-3).log10()
        above_line = log_power.index_select(1, self.peak_bins) - line[:, :1] + line[:, 1:] * decades
        rhythm_hz = ((self.sharpness * above_line).softmax(1) * self.peak_hz).sum(1)
        slopes = log_power @ self.slopes
        level_db = 10 * line[:, 0]
        rhythm_db = 10 * above_line.amax(1)
        return torch.cat([slopes, torch.stack([level_db, rhythm_db, rhythm_hz], 1)], 1)

    def measures(self) -> list[Measure]:
        """Describe the outputs of `forward`, in order."""
        kinds = [("aperiodic slope", band, "") for band in self.ranges]
        kinds += [
            ("aperiodic level", self.ranges[0], "dB"),
            ("rhythm height", self.peak_range, "dB"),
            ("rhythm frequency", self.peak_range, "Hz"),
        ]
        return [Measure(f"{kind} ({hertz(band)})", kind, band, unit, False) for kind, band, unit in kinds]
