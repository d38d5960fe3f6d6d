"""Measures of one channel's spectrum."""

import math
from itertools import pairwise

import torch
from torch import Tensor, nn

from glasswave.features.base import hertz
from glasswave.features.extractors.bands import Bands
from glasswave.features.extractors.clinical.measure import TINY, Measure

LOWEST_HZ = 0.5
RATIOS = [("delta2", "alpha2"), ("theta", "alpha2"), ("theta", "beta1"), ("alpha1", "beta2"), ("delta1", "beta2")]
PEAK_RANGE_HZ = (4.0, 20.0)
# The peak is the mean frequency under this power of the spectrum: close to the maximum, but continuous.
PEAK_SHARPNESS = 6.0


class SpectralMeasures(nn.Module):
    """Band powers and their ratios, and the shape of the spectrum from 0.5 Hz to `top_hz`."""

    def __init__(self, bands: Bands, top_hz: float) -> None:
        super().__init__()
        self.tiny, self.sharpness = TINY, PEAK_SHARPNESS
        self.resolution = bands.resolution
        self.range = (LOWEST_HZ, top_hz)
        self.first = max(1, round(LOWEST_HZ / bands.resolution))
        self.stop = min(len(bands.centres), max(self.first + 2, int(top_hz / bands.resolution) + 1))
        hz = bands.centres[self.first : self.stop]
        self.hz = nn.Buffer(hz.clone())
        self.moments = nn.Buffer(torch.stack([hz**2, hz**4], 1))
        self.peak_first = int((hz < PEAK_RANGE_HZ[0]).sum().clamp_max(len(hz) - 1))
        self.peak_stop = max(self.peak_first + 1, int((hz <= PEAK_RANGE_HZ[1]).sum()))
        named = [(bands.names.index(a), bands.names.index(b)) for a, b in RATIOS if {a, b} <= set(bands.names)]
        self.ratios = nn.Buffer(
            torch.tensor([*pairwise(range(len(bands.names))), *named], dtype=torch.long).view(-1, 2)
        )

    def forward(self, density: Tensor, power: Tensor) -> Tensor:
        """From `(..., bins)` and `(..., bands)` to `(..., measures)`."""
        return torch.cat([self.powers(power), self.shape(density)], -1)

    def powers(self, power: Tensor) -> Tensor:
        ratios = power.index_select(-1, self.ratios[:, 0]) / power.index_select(-1, self.ratios[:, 1])
        return torch.cat([power, 100 * power / power.sum(-1, keepdim=True), ratios], -1)

    def shape(self, density: Tensor) -> Tensor:
        density = density[..., self.first : self.stop] + self.tiny
        total = density.sum(-1, keepdim=True)
        shares = density / total
        log_shares, below = shares.log(), shares.cumsum(-1) - shares
        second, fourth = (shares @ self.moments).unbind(-1)
        peak = (self.sharpness * log_shares[..., self.peak_first : self.peak_stop]).softmax(-1)
        shape = [
            (peak * self.hz[self.peak_first : self.peak_stop]).sum(-1),
            self._edge(shares, below, 0.5),
            self._edge(shares, below, 0.9),
            (shares * log_shares).sum(-1) / -math.log(shares.shape[-1] + 1),
            total[..., 0] * self.resolution,
            second.sqrt(),
            fourth.sqrt() / second,
        ]
        return torch.stack(shape, -1)

    def _edge(self, shares: Tensor, below: Tensor, share: float) -> Tensor:
        """The frequency below which this share of the power lies, with each bin's power spread over its width."""
        return (((share - below) / shares).clamp(0, 1).sum(-1) + self.first - 0.5) * self.resolution

    def measures(self, bands: Bands) -> list[Measure]:
        ranges, whole = bands.ranges(), f"({hertz(self.range)})"
        peak_range = (PEAK_RANGE_HZ[0], min(PEAK_RANGE_HZ[1], self.range[1]))
        found = [
            Measure(f"{measure} of {name} ({hertz(band)})", measure, band, unit, True)
            for measure, unit in (("power", "µV²"), ("relative power", "%"))
            for name, band in ranges
        ]
        for (top, a), (bottom, b) in ((ranges[i], ranges[j]) for i, j in self.ratios.tolist()):
            name = f"{top}/{bottom} ratio ({hertz(a)} over {hertz(b)})"
            found.append(Measure(name, "ratio", (min(*a, *b), max(*a, *b)), "", True))
        shape = [
            ("median frequency", "Hz", True),
            ("90% edge frequency", "Hz", True),
            ("spectral entropy", "", False),
            ("Hjorth activity", "µV²", True),
            ("Hjorth mobility", "Hz", True),
            ("Hjorth complexity", "", True),
        ]
        found.append(Measure(f"peak frequency ({hertz(peak_range)})", "peak frequency", peak_range, "Hz", False))
        return found + [Measure(f"{name} {whole}", name, self.range, unit, log) for name, unit, log in shape]
