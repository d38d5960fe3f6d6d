"""Welch's density itself, bin by bin, as features."""

import torch
from torch import Tensor

from glasswave.errors import GlasswaveError
from glasswave.features.base import Column, Extractor, Layout
from glasswave.features.extractors.bands import welch_for
from glasswave.features.transforms.welch import Welch
from glasswave.options import Count, NonNegative, Positive


class Spectrum(Extractor):
    """Welch's power density, bin by bin.

        feature[c, k] = S_c(k · sfreq / nperseg)     in µV²/Hz, with S_c the `Welch` density of channel c

    Maps `(batch, channels, samples)` in µV to `(batch, channels · bins)`. Nothing is fitted.

    Args:
        layout: The windows' channels, rate and length.
        low_hz: The first bin is the one nearest to this. Only 0 includes the bin at 0 Hz.
        high_hz: The last bin is the one nearest to this. None goes up to half the rate.
        nperseg: Samples in a segment, at most the window. None is one second, which gives bins 1 Hz apart.
        log: Have models compare the logarithms. The output itself stays as it is.

    Source:
        Rabcan and Kvassay, "Electroencephalogram Signals Classification by Ordered Fuzzy Decision Tree".
    """

    def __init__(
        self, layout: Layout, *, low_hz: NonNegative, high_hz: Positive | None, nperseg: Count | None, log: bool
    ) -> None:
        super().__init__()
        self.layout = layout
        self.log = log
        if nperseg:
            self.welch = Welch(layout.sfreq, min(nperseg, layout.window_samples))
        else:
            self.welch = welch_for(layout, segment_s=1)
        self.resolution = layout.sfreq / self.welch.nperseg

        # The features are the bins `first:stop`.
        self.first = round(low_hz / self.resolution)
        if low_hz > 0:
            self.first = max(self.first, 1)
        last = self.welch.nperseg // 2
        if high_hz is not None:
            last = min(last, round(high_hz / self.resolution))
        self.stop = last + 1
        if self.first >= self.stop:
            raise GlasswaveError(
                f"No frequency lies between features.low_hz and features.high_hz; the signal ends at "
                f"{layout.sfreq / 2:g} Hz."
            )

    def forward(self, x: Tensor) -> Tensor:
        return torch.flatten(self.welch(x)[..., self.first : self.stop], 1)

    def columns(self) -> list[Column]:
        half_bin = self.resolution / 2
        columns = []
        for channel in self.layout.channels:
            for index in range(self.first, self.stop):
                hz = index * self.resolution
                name = f"power at {hz:.3g} Hz on {channel}"
                band = (max(0.0, hz - half_bin), hz + half_bin)
                columns.append(Column(name, "power density", (channel,), band, "µV²/Hz", self.log))
        return columns
