"""Thresholded wavelet coefficients, as in Szczuka and Wojdyłło, "Neuro-Wavelet Classifiers for EEG Signals"."""

import pywt
import torch
from torch import Tensor, nn

from glasswave.errors import GlasswaveError
from glasswave.features.base import Column, Extractor, Layout, Stage, hertz
from glasswave.features.extractors.sub_bands import dwt_for, passed_bands
from glasswave.features.transforms.extension import extension
from glasswave.options import Count, NonNegative, Share


def hard_threshold(values: Tensor, threshold: Tensor) -> Tensor:
    """Zero what lies below the threshold in size.

    The gradient is that of a smooth gate, so a coefficient just under the threshold can still be pushed over it.
    """
    gated = values * torch.sigmoid((values.abs() - threshold) / (0.25 * threshold).clamp_min(1e-12))
    return torch.where(values.abs() >= threshold, values, 0.0).detach() + (gated - gated.detach())


class FrequentialSelection(Stage):
    """Thresholds wavelet coefficients, and keeps the places (scale, shift) that pass most often.

        count(p) = the number of training windows and channels with |c_p| ≥ θ
        F_M      = {p : count(p) ≥ M}
        output   = c_p if |c_p| ≥ θ, else 0      for p in F_M, on every channel

    Maps `(batch, channels · places)` to `(batch, channels · kept places)`.

    Args:
        channels: The number of channels.
        threshold: θ in µV. None derives it from `keep`.
        keep: The share of the training coefficients that pass θ.
        min_count: M. None takes the most frequent places, up to `max_features`.
        max_features: The most outputs without `min_count`, though every channel keeps one.

    Attributes:
        threshold: The θ in use.
        chosen: The numbers of the kept columns.

    Source:
        Szczuka and Wojdyłło, "Neuro-Wavelet Classifiers for EEG Signals Based on Rough Set Methods".
    """

    def __init__(
        self, channels: int, threshold: float | None, keep: float, min_count: int | None, max_features: int
    ) -> None:
        super().__init__()
        self.channels = channels
        self.absolute = threshold
        self.keep = keep
        self.min_count = min_count
        self.max_places = max(1, max_features // channels)
        self.threshold = nn.Buffer(torch.zeros(()))
        self.chosen = nn.Buffer(torch.empty(0, dtype=torch.long))

    def fit(self, values: Tensor, labels: Tensor, columns: list[Column]) -> None:
        sizes = values.abs().flatten()
        if self.absolute is None:
            threshold = sizes.kthvalue(min(len(sizes), 1 + round((1 - self.keep) * len(sizes)))).values
        else:
            threshold = values.new_tensor(self.absolute)
        places = values.shape[1] // self.channels
        counts = (sizes >= threshold).view(-1, places).sum(0)
        kept = counts.argsort(descending=True, stable=True)[: None if self.min_count else self.max_places]
        kept = kept[counts[kept] >= (self.min_count or 1)].sort().values
        if not len(kept):
            raise GlasswaveError(
                f"No wavelet coefficient passes often enough (at most {int(counts.max())} times). "
                "Lower features.threshold or features.min_count."
            )
        starts = torch.arange(self.channels, device=values.device) * places
        self.assign(threshold=threshold, chosen=(starts[:, None] + kept).flatten())

    def forward(self, values: Tensor) -> Tensor:
        return hard_threshold(values.index_select(1, self.chosen), self.threshold)

    def columns(self, inputs: list[Column]) -> list[Column]:
        return [inputs[index] for index in self.chosen.tolist()]


class DWTCoefficients(Extractor):
    """Every wavelet coefficient of every channel, each window without its mean.

        [A_level, D_level, …, D_1] = DWT(x − mean(x))      end to end, for each channel

    Maps `(batch, channels, samples)` in µV to `(batch, channels · places)`. A `FrequentialSelection` follows, and
    takes `threshold`, `keep`, `min_count` and `max_features`.

    Args:
        layout: The windows' channels, rate and length.
        wavelet: The name of one of PyWavelets' discrete wavelets.
        level: The number of levels. None ends the approximation near 4 Hz, where the window is long enough.
        mode: How a window continues past its ends, as in `DWT`.
        learnable: Train the wavelet's filters.
        threshold: Coefficients smaller than this many µV become 0. None derives it from `keep`.
        keep: The share of the training coefficients that pass the threshold.
        min_count: How often a place must pass to be kept. None takes the most frequent, up to `max_features`.
        max_features: The most features without `min_count`, though every channel keeps one.

    Attributes:
        dwt: The transform, whose filters are fitted only if `learnable`.

    Source:
        Szczuka and Wojdyłło, "Neuro-Wavelet Classifiers for EEG Signals Based on Rough Set Methods".
    """

    def __init__(
        self,
        layout: Layout,
        *,
        wavelet: str,
        level: Count | None,
        mode: str,
        threshold: NonNegative | None,
        keep: Share,
        min_count: Count | None,
        max_features: Count,
        learnable: bool,
    ) -> None:
        super().__init__()
        self.layout = layout
        self.dwt = dwt_for(layout.sfreq, layout.window_samples, wavelet, level, mode, learnable, grows=False)
        self.selection = (threshold, keep, min_count, max_features)

    def forward(self, x: Tensor) -> Tensor:
        return torch.cat(self.dwt(x - x.mean(-1, keepdim=True)), -1).flatten(1)

    def needs_whole_windows(self) -> bool:
        return True

    def filter_inputs(self, x: Tensor) -> list[tuple[nn.Module, Tensor]]:
        return [(self.dwt, x)]

    def stages(self) -> list[Stage]:
        return [FrequentialSelection(len(self.layout.channels), *self.selection)]

    def columns(self) -> list[Column]:
        levels = [self.dwt.level, *range(self.dwt.level, 0, -1)]
        places = [
            (f"coefficient {shift} of {name} ({hertz(band)}, {span[0]:.2f}–{span[1]:.2f} s)", band, span)
            for level, (name, band) in zip(levels, passed_bands(self.dwt, self.layout.sfreq), strict=True)
            for shift, span in enumerate(self._spans(level))
        ]
        return [
            Column(f"{name} on {channel}", "coefficient", (channel,), band, "µV", span_s=span)
            for channel in self.layout.channels
            for name, band, span in places
        ]

    def _spans(self, level: int) -> list[tuple[float, float]]:
        """The seconds of the window that each coefficient of a level depends on, its ends' extension included."""
        taps, mode, samples = self.dwt.taps, self.dwt.mode, self.layout.window_samples
        margin = taps // 2 - 1 if mode == "periodization" else taps - 2
        first = torch.arange(samples, device="cpu")
        last = first
        for _ in range(level):
            length = len(first)
            outputs = pywt.dwt_coeff_len(length, taps, mode)
            rows = torch.stack([first, last])
            rows = extension(rows, -margin, 2 * outputs + taps - 2 - margin, "constant" if mode == "zero" else mode)
            reach = rows.unfold(1, taps, 2)
            first, last = reach[0].amin(1), reach[1].amax(1)
        rate = self.layout.sfreq
        return [(a / rate, (b + 1) / rate) for a, b in zip(first.tolist(), last.tolist(), strict=True)]
