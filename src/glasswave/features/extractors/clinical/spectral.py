"""Measures of one channel's spectrum."""

import math
from itertools import pairwise

import torch
from torch import Tensor, nn

from glasswave.features.base import TwoBands, hertz
from glasswave.features.extractors.bands import Bands
from glasswave.features.extractors.clinical.measure import TINY, Measure

LOWEST_HZ = 0.5
# Power ratios to measure besides those of neighbouring bands, where both bands exist.
RATIOS = [("delta2", "alpha2"), ("theta", "alpha2"), ("theta", "beta1"), ("alpha1", "beta2"), ("delta1", "beta2")]
PEAK_RANGE_HZ = (4.0, 20.0)
# The peak frequency is the mean under the spectrum raised to this power: close to the maximum, but continuous.
PEAK_SHARPNESS = 6.0


class SpectralMeasures(nn.Module):
    """Band powers and their ratios, and the shape of the spectrum from 0.5 Hz to `top_hz`."""

    def __init__(self, bands: Bands, top_hz: float) -> None:
        super().__init__()
        # TorchScript reads no global constants.
        self.tiny = TINY
        self.sharpness = PEAK_SHARPNESS
        self.resolution = bands.resolution
        self.range = (LOWEST_HZ, top_hz)

        # The bins `first:stop` give the spectrum's shape. There are two at least, where the spectrum has them.
        self.first = max(1, round(LOWEST_HZ / bands.resolution))
        top_bin = int(top_hz / bands.resolution)
        self.stop = min(len(bands.centres), max(self.first + 2, top_bin + 1))
        hz = bands.centres[self.first : self.stop]
        self.hz = nn.Buffer(hz.clone())
        self.moments = nn.Buffer(torch.stack([hz**2, hz**4], 1))

        # Among those bins, the peak is sought in `peak_first:peak_stop`.
        self.peak_first = int((hz < PEAK_RANGE_HZ[0]).sum().clamp_max(len(hz) - 1))
        self.peak_stop = max(self.peak_first + 1, int((hz <= PEAK_RANGE_HZ[1]).sum()))

        ratios = list(pairwise(range(len(bands.names))))
        for numerator, denominator in RATIOS:
            if numerator in bands.names and denominator in bands.names:
                ratios.append((bands.names.index(numerator), bands.names.index(denominator)))
        self.ratios = nn.Buffer(torch.tensor(ratios, dtype=torch.long).view(-1, 2))

    def forward(self, density: Tensor, power: Tensor) -> Tensor:
        """Map the density `(..., bins)` and the band powers `(..., bands)` to `(..., measures)`."""
        return torch.cat([self.powers(power), self.shape(density)], -1)

    def powers(self, power: Tensor) -> Tensor:
        """Return the absolute band powers, the relative ones in %, and the ratios, joined on the last axis."""
        ratios = power.index_select(-1, self.ratios[:, 0]) / power.index_select(-1, self.ratios[:, 1])
        relative = 100 * power / power.sum(-1, keepdim=True)
        return torch.cat([power, relative, ratios], -1)

    def shape(self, density: Tensor) -> Tensor:
        """Return `(..., 7)`: the peak, median and edge frequencies, the entropy, and Hjorth's three parameters."""
        density = density[..., self.first : self.stop] + self.tiny
        total = density.sum(-1, keepdim=True)
        shares = density / total
        log_shares = shares.log()
        shares_below = shares.cumsum(-1) - shares
        second_moment, fourth_moment = (shares @ self.moments).unbind(-1)

        peak_weights = (self.sharpness * log_shares[..., self.peak_first : self.peak_stop]).softmax(-1)
        peak_hz = (peak_weights * self.hz[self.peak_first : self.peak_stop]).sum(-1)
        median_hz = self._edge_frequency(shares, shares_below, 0.5)
        edge_hz = self._edge_frequency(shares, shares_below, 0.9)
        entropy = (shares * log_shares).sum(-1) / -math.log(shares.shape[-1] + 1)
        activity = total[..., 0] * self.resolution
        mobility = second_moment.sqrt()
        complexity = fourth_moment.sqrt() / second_moment
        return torch.stack([peak_hz, median_hz, edge_hz, entropy, activity, mobility, complexity], -1)

    def _edge_frequency(self, shares: Tensor, shares_below: Tensor, quantile: float) -> Tensor:
        """Return the frequency with `quantile` of the power below it. Each bin's power is spread over its width."""
        bins_below = ((quantile - shares_below) / shares).clamp(0, 1).sum(-1)
        return (bins_below + self.first - 0.5) * self.resolution

    def measures(self, bands: Bands) -> list[Measure]:
        """Describe the outputs of `forward`, in order."""
        ranges = bands.ranges()
        measures = []
        for kind, unit in (("power", "µV²"), ("relative power", "%")):
            measures += [Measure(f"{kind} of {name} ({hertz(band)})", kind, band, unit, True) for name, band in ranges]

        for numerator, denominator in self.ratios.tolist():
            top_name, top_band = ranges[numerator]
            bottom_name, bottom_band = ranges[denominator]
            name = f"{top_name}/{bottom_name} ratio ({hertz(top_band)} over {hertz(bottom_band)})"
            measures.append(Measure(name, "ratio", TwoBands.of(top_band, bottom_band), "", True))

        peak_range = (PEAK_RANGE_HZ[0], min(PEAK_RANGE_HZ[1], self.range[1]))
        shapes = [
            ("peak frequency", peak_range, "Hz", False),
            ("median frequency", self.range, "Hz", True),
            ("90% edge frequency", self.range, "Hz", True),
            ("spectral entropy", self.range, "", False),
            ("Hjorth activity", self.range, "µV²", True),
            ("Hjorth mobility", self.range, "Hz", True),
            ("Hjorth complexity", self.range, "", True),
        ]
        measures += [Measure(f"{kind} ({hertz(band)})", kind, band, unit, log) for kind, band, unit, log in shapes]
        return measures
