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


def _pairs_to_correlate(n_channels: int, mirrored: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Return all pairs of channels or, of many channels, only the consecutive and the mirrored ones."""
    if n_channels <= MAX_FULLY_PAIRED:
        return list(combinations(range(n_channels), 2))
    consecutive = set(pairwise(range(n_channels)))
    return sorted(consecutive | {(min(pair), max(pair)) for pair in mirrored})


class PairMeasures(nn.Module):
    """In each band, the asymmetry of the `mirrored` channels, and then the correlation of the `paired` ones."""

    def __init__(self, layout: Layout, bands: Bands, correlations: bool) -> None:
        super().__init__()
        self.channels = list(layout.channels)
        mirrored = mirrored_pairs(layout.channel_sites())
        paired = _pairs_to_correlate(len(self.channels), mirrored) if correlations else []
        self.mirrored = nn.Buffer(torch.tensor(mirrored, dtype=torch.long).view(-1, 2))
        self.paired = nn.Buffer(torch.tensor(paired, dtype=torch.long).view(-1, 2))
        self.band_bins = bands.reachable_bins()

    def forward(self, spectra: Tensor, band_weights: Tensor, power: Tensor) -> Tensor:
        """Return the measures of all pairs, as `(batch, pairs · bands)`.

        Args:
            spectra: `(batch, channels, segments, bins, 2)`, the real and imaginary parts of Welch's segments.
            band_weights: `(bins, bands)`, what turns squared spectra into band powers.
            power: `(batch, channels, bands)`, the band powers.
        """
        measured = [self._asymmetries(power)]
        if self.paired.shape[0] > 0:
            measured.append(self._correlations(spectra, band_weights, power))
        return torch.cat(measured, 1)

    def _asymmetries(self, power: Tensor) -> Tensor:
        """Return `(batch, mirrored pairs · bands)`: the left channel's power over the right channel's."""
        if self.mirrored.shape[0] == 0:
            return power[:, :0].flatten(1)
        left = power.index_select(1, self.mirrored[:, 0])
        right = power.index_select(1, self.mirrored[:, 1])
        return (left / right).flatten(1)

    def _correlations(self, spectra: Tensor, band_weights: Tensor, power: Tensor) -> Tensor:
        """Return `(batch, pairs · bands)`: the correlation of the two channels' signals within each band."""
        left = self.paired[:, 0]
        right = self.paired[:, 1]
        n_segments = spectra.shape[2]
        # Where each pair lies in a flattened (channels, channels) matrix.
        cells = left * power.shape[1] + right
        covariances: list[Tensor] = []
        for band, (first, stop) in enumerate(self.band_bins):
            in_band = spectra[:, :, :, first:stop].flatten(2)  # (batch, channels, segments · bins · 2)
            weights = band_weights[first:stop, band, None].expand(n_segments, -1, 2).flatten()
            weighted = in_band * weights
            covariances.append((weighted @ in_band.transpose(1, 2)).flatten(1).index_select(1, cells))
        std = power.sqrt()
        correlations = torch.stack(covariances, 2) / (std.index_select(1, left) * std.index_select(1, right))
        return correlations.flatten(1)

    def n_columns(self) -> int:
        return (len(self.mirrored) + len(self.paired)) * len(self.band_bins)

    def columns(self, bands: Bands) -> list[Column]:
        """Describe the outputs of `forward`, in order."""
        ranges = bands.ranges()
        kinds = [
            (self.mirrored, "asymmetry", "on {} over {}", True),
            (self.paired, "correlation", "between {} and {}", False),
        ]
        columns = []
        for pairs, kind, place, log in kinds:
            measures = [Measure(f"{kind} of {name} ({hertz(band)})", kind, band, "", log) for name, band in ranges]
            for left, right in pairs.tolist():
                names = (self.channels[left], self.channels[right])
                columns += [measure.column(place.format(*names), names) for measure in measures]
        return columns
