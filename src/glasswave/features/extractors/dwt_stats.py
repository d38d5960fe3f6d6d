"""Statistics of wavelet sub-bands, as in Revett et al., "Attribute Selection for EEG Signal Classification"."""

import math
from itertools import product

import torch
from torch import Tensor, nn

from glasswave.features.base import Column, Extractor, Layout, hertz
from glasswave.features.extractors.sub_bands import WaveletUnits, dwt_for, limit_learning, passed_bands, sub_band_gains
from glasswave.options import Count, Positive


class DWTStats(Extractor):
    """Four statistics of each wavelet sub-band of each channel.

    For the n coefficients c of each of A_level, D_level, …, D_1, divided by 2^(j/2) at level j:

        max c,   min c,   mean = Σ c / n,   std = √(Σ (c − mean)² / (n − 1))

    Maps `(batch, channels, samples)` in µV to `(batch, channels · (level + 1) · 4)`, also in µV.

    Args:
        layout: The windows' channels, rate and length.
        wavelet: The name of one of PyWavelets' discrete wavelets.
        level: The number of levels. None ends the approximation near 4 Hz, where the window is long enough.
        mode: How a window continues past its ends, as in `DWT`.
        learnable: Train the wavelet's filters.
        wavelet_units: `signal` gives a sub-band's size in the signal's µV; `coefficients` gives it √2 times larger for
            each level, as PyWavelets does.
        max_hz: Where the bands end at the latest. `Restricted` removes what lies above from the windows.

    Attributes:
        dwt: The transform, whose filters are fitted only if `learnable`.

    Source:
        Revett, Szczuka, Jahankhani and Kodogiannis, "Attribute Selection for EEG Signal Classification Using Rough
        Sets and Neural Networks".
    """

    def __init__(
        self,
        layout: Layout,
        *,
        wavelet: str,
        level: Count | None,
        mode: str,
        learnable: bool,
        wavelet_units: WaveletUnits = "signal",
        max_hz: Positive | None = None,
    ) -> None:
        super().__init__()
        self.layout = layout
        self.dwt = dwt_for(layout.sfreq, layout.window_samples, wavelet, level, mode, learnable)
        self.gains = sub_band_gains(self.dwt.level, wavelet_units)
        self.top_hz = max_hz or math.inf
        limit_learning(self.dwt, layout.sfreq, self.top_hz)

    def forward(self, x: Tensor) -> Tensor:
        statistics: list[Tensor] = []
        for index, band in enumerate(self.dwt(x)):
            mean = band.mean(-1, keepdim=True)
            variance = (band - mean).square().sum(-1) / (band.shape[-1] - 1)
            # The floor keeps the root's gradient finite on a flat channel.
            std = variance.clamp_min(1e-24).sqrt()
            unscaled = torch.stack([band.amax(-1), band.amin(-1), mean.squeeze(-1), std], -1)
            statistics.append(unscaled * self.gains[index])
        return torch.cat(statistics, -1).flatten(1)

    def filter_inputs(self, x: Tensor) -> list[tuple[nn.Module, Tensor]]:
        return [(self.dwt, x)]

    def columns(self) -> list[Column]:
        bands = passed_bands(self.dwt, self.layout.sfreq, self.top_hz)
        columns = []
        for channel, (band_name, band), measure in product(self.layout.channels, bands, ("max", "min", "mean", "std")):
            name = f"{measure} of {band_name} ({hertz(band)}) on {channel}"
            columns.append(Column(name, measure, (channel,), band, "µV", log=measure == "std"))
        return columns
