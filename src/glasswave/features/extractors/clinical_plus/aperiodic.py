"""The spectrum's background, as a straight line on logarithmic axes, and the peak that stands above it."""

import torch
from torch import Tensor, nn

from glasswave.features.base import hertz
from glasswave.features.extractors.clinical.measure import TINY, Measure
from glasswave.features.extractors.clinical.spectral import PEAK_RANGE_HZ
from glasswave.features.transforms.welch import Welch

# The first range gives the background that the peak is measured against.
RANGES_HZ = [(2.0, 40.0), (1.0, 8.0), (13.0, 30.0), (20.0, 45.0), (30.0, 45.0)]
MIN_BINS = 3
# Per decade of power above the background: the peak's frequency is close to that of the maximum, but continuous.
PEAK_SHARPNESS = 7.0


def _line_fit(hz: Tensor, inside: Tensor) -> Tensor:
    """`(bins, 2)`: weights on log power that give a line's value at 1 Hz, and its fall for each decade."""
    design = torch.stack([torch.ones_like(hz), -hz.clamp_min(1e-3).log10()], 1) * inside[:, None]
    return torch.linalg.pinv(design.double()).T.float()


class Aperiodic(nn.Module):
    """Least-squares lines through the bins below `top_hz` that are `clear` of the mains."""

    def __init__(self, welch: Welch, clear: Tensor, top_hz: float) -> None:
        super().__init__()
        self.tiny, self.sharpness = TINY, PEAK_SHARPNESS
        hz = torch.arange(len(clear)) * welch.sfreq / welch.nperseg
        hz = hz[hz <= top_hz]

        def inside(band: tuple[float, float]) -> Tensor:
            return (band[0] <= hz) & (hz <= band[1]) & (clear[: len(hz)] > 0)

        ranges = list(dict.fromkeys((low, min(high, top_hz)) for low, high in RANGES_HZ))
        self.ranges = [ranges[0], *(band for band in ranges[1:] if inside(band).sum() >= MIN_BINS)]
        self.peak_range = (PEAK_RANGE_HZ[0], min(PEAK_RANGE_HZ[1], top_hz))
        fits = [_line_fit(hz, inside(band)) for band in self.ranges]
        self.slopes = nn.Buffer(torch.stack([fit[:, 1] for fit in fits], 1))
        self.background = nn.Buffer(fits[0])
        # A window too short for any bin in the range takes its last bin.
        peak = inside(self.peak_range) if inside(self.peak_range).any() else hz == hz[-1]
        self.peak_bins, self.peak_hz = nn.Buffer(peak.nonzero()[:, 0]), nn.Buffer(hz[peak])

    def forward(self, density: Tensor) -> Tensor:
        """From `(rows, bins)` to `(rows, measures)`."""
        levels = (density[:, : self.slopes.shape[0]] + self.tiny).log10()
        line = levels @ self.background
        decades = self.peak_hz.clamp_min(1e-3).log10()
        above = levels.index_select(1, self.peak_bins) - line[:, :1] + line[:, 1:] * decades
        peak_hz = ((self.sharpness * above).softmax(1) * self.peak_hz).sum(1)
        return torch.cat([levels @ self.slopes, torch.stack([10 * line[:, 0], 10 * above.amax(1), peak_hz], 1)], 1)

    def measures(self) -> list[Measure]:
        kinds = [("aperiodic slope", band, "") for band in self.ranges] + [
            ("aperiodic level", self.ranges[0], "dB"),
            ("rhythm height", self.peak_range, "dB"),
            ("rhythm frequency", self.peak_range, "Hz"),
        ]
        return [Measure(f"{measure} ({hertz(band)})", measure, band, unit, False) for measure, band, unit in kinds]
