"""Absolute and relative power in frequency bands."""

from itertools import product

import torch
from torch import Tensor, nn

from glasswave.features.base import Column, Extractor, Layout, hertz
from glasswave.features.extractors.bands import Bands, BandTable, welch_for
from glasswave.io.channels.names import locate
from glasswave.options import Positive


class BandPower(Extractor):
    """Absolute and relative power in frequency bands.

        P_b        = Σ_f S(f) · (Hz of bin f that lie in band b)     in µV², with S Welch's density
        relative_b = 100 · P_b / Σ_a P_a                             in %

    Maps `(batch, channels, samples)` in µV to `(batch, features)`: for each channel its powers, then its relative ones.

    Args:
        layout: The windows' channels, rate and length.
        bands: `{name: (low, high)}` in Hz. Bands above half the rate are left out, with a warning.
        channels: The names of the channels to use. None takes all.
        summed: Count the sum of the chosen channels' signals as one more channel, if there are several.
        relative: Add the relative powers.
        log: Have models compare the logarithms. The output itself stays as it is.
        segment_s: Seconds in a Welch segment, at most the window.
        learnable: Train the bands' edges.
        max_hz: Where the bands end at the latest. `Restricted` removes what lies above from the windows.

    Attributes:
        bands: The edges, which are fitted only if `learnable`.

    Source:
        Schetinin and Schult, "Learning Polynomial Networks for Classification of Clinical Electroencephalograms".
    """

    def __init__(
        self,
        layout: Layout,
        *,
        bands: BandTable,
        channels: list[str] | None,
        summed: bool,
        relative: bool,
        log: bool,
        segment_s: Positive,
        learnable: bool,
        max_hz: Positive | None = None,
    ) -> None:
        super().__init__()
        picks = list(range(len(layout.channels)))
        if channels:
            picks = list(locate(channels, layout.channels, "features.channels"))
        self.picks = nn.Buffer(torch.tensor(picks))
        self.names = [layout.channels[pick] for pick in picks]
        self.summed = summed and len(picks) > 1
        self.relative = relative
        self.log = log
        self.welch = welch_for(layout, segment_s)
        self.bands = Bands(bands, self.welch, learnable, max_hz)

    def _density(self, x: Tensor) -> Tensor:
        """Return `(batch, channels, bins)`: Welch's density of the chosen channels, and of their sum if `summed`."""
        x = x.index_select(1, self.picks)
        if self.summed:
            x = torch.cat([x, x.sum(1, keepdim=True)], 1)
        return self.welch(x)

    def filter_inputs(self, x: Tensor) -> list[tuple[nn.Module, Tensor]]:
        return [(self.bands, self._density(x))]

    def forward(self, x: Tensor) -> Tensor:
        power = self._density(x) @ self.bands()  # (batch, channels, bands)
        if self.relative:
            relative = 100 * power / power.sum(-1, keepdim=True).clamp_min(1e-12)
            power = torch.cat([power, relative], -1)
        return power.flatten(1)

    def columns(self) -> list[Column]:
        sources: list[tuple[str, ...]] = [(name,) for name in self.names]
        if self.summed:
            sources.append(tuple(self.names))
        units = {"power": "µV²"}
        if self.relative:
            units["relative power"] = "%"

        columns = []
        for channels, (measure, unit), (band_name, band) in product(sources, units.items(), self.bands.ranges()):
            name = f"{measure} of {band_name} ({hertz(band)}) on {'+'.join(channels)}"
            columns.append(Column(name, measure, channels, band, unit, self.log))
        return columns
