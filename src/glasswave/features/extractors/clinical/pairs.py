"""Measures between two channels: left–right asymmetry, and correlation within each band."""

from itertools import combinations, pairwise

import torch
from torch import Tensor, nn

from glasswave.features.anatomy import mirrored_pairs
from glasswave.features.base import Column, Layout, hertz
from glasswave.features.extractors.bands import Bands
from glasswave.features.extractors.clinical.measure import Measure

# Above this many channels, only mirrored and consecutive ones are paired.
MAX_FULLY_PAIRED = 24


class PairMeasures(nn.Module):
    def __init__(self, layout: Layout, bands: Bands, correlations: bool) -> None:
        super().__init__()
        self.channels = channels = list(layout.channels)
        every, mirrored = range(len(channels)), mirrored_pairs(layout.channel_sites())
        near = sorted({*pairwise(every), *((min(pair), max(pair)) for pair in mirrored)})
        paired = list(combinations(every, 2)) if len(channels) <= MAX_FULLY_PAIRED else near
        self.mirrored = nn.Buffer(torch.tensor(mirrored, dtype=torch.long).view(-1, 2))
        self.paired = nn.Buffer(torch.tensor(paired if correlations else [], dtype=torch.long).view(-1, 2))
        self.spans = bands.spans()

    def forward(self, spectra: Tensor, weights: Tensor, power: Tensor) -> Tensor:
        """From `(batch, channels, segments, bins, 2)`, `(bins, bands)` and `(batch, channels, bands)`."""
        found = [self.asymmetries(power)]
        if self.paired.shape[0] > 0:
            a, b, count = self.paired[:, 0], self.paired[:, 1], power.shape[1]
            covariances: list[Tensor] = []
            for band, (first, stop) in enumerate(self.spans):
                part = spectra[:, :, :, first:stop].flatten(2)
                weighted = part * weights[first:stop, band, None].expand(spectra.shape[2], -1, 2).flatten()
                covariances.append((weighted @ part.transpose(1, 2)).flatten(1).index_select(1, a * count + b))
            spread = power.sqrt()
            found.append(
                (torch.stack(covariances, 2) / (spread.index_select(1, a) * spread.index_select(1, b))).flatten(1)
            )
        return torch.cat(found, 1)

    def asymmetries(self, power: Tensor) -> Tensor:
        if self.mirrored.shape[0] == 0:
            return power[:, :0].flatten(1)
        return (power.index_select(1, self.mirrored[:, 0]) / power.index_select(1, self.mirrored[:, 1])).flatten(1)

    def columns(self, bands: Bands) -> list[Column]:
        kinds = [
            (self.mirrored, "asymmetry", "on {} over {}", True),
            (self.paired, "correlation", "between {} and {}", False),
        ]
        return [
            Measure(f"{measure} of {name} ({hertz(band)})", measure, band, "", log).on(place.format(*pair), pair)
            for pairs, measure, place, log in kinds
            for pair in ((self.channels[a], self.channels[b]) for a, b in pairs.tolist())
            for name, band in bands.ranges()
        ]
