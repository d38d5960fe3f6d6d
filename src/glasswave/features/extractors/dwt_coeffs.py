"""Thresholded wavelet coefficients, as in Szczuka and Wojdyłło, "Neuro-Wavelet Classifiers for EEG Signals"."""

import math

import pywt
import torch
from torch import Tensor, nn

from glasswave.errors import GlasswaveError
from glasswave.features.base import Column, Extractor, Layout, Stage, hertz
from glasswave.features.extractors.sub_bands import dwt_for, limit_learning, passed_bands
from glasswave.features.transforms.extension import extension, margin
from glasswave.options import Count, NonNegative, Positive, Share


def hard_threshold(values: Tensor, threshold: Tensor) -> Tensor:
    """Set the values whose magnitude is below the threshold to zero.

    The gradient is that of a smooth gate, so a coefficient just under the threshold can still be pushed over it.
    """
    gate_width = (0.25 * threshold).clamp_min(1e-12)
    soft = values * torch.sigmoid((values.abs() - threshold) / gate_width)
    hard = torch.where(values.abs() >= threshold, values, 0.0)
    # The second term is zero, and only carries the gradient.
    return hard.detach() + (soft - soft.detach())


def _places(columns: list[Column], device: torch.device) -> Tensor:
    """Return the number of each column's place (scale, shift). A channel may lack some, if they were excluded."""
    names = [column.name.removesuffix(f" on {column.channels[0]}") for column in columns]
    numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
    return torch.tensor([numbers[name] for name in names], device=device)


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
        chosen: The indices of the kept columns.

    Source:
        Szczuka and Wojdyłło, "Neuro-Wavelet Classifiers for EEG Signals Based on Rough Set Methods".
    """

    def __init__(
        self, channels: int, threshold: float | None, keep: float, min_count: int | None, max_features: int
    ) -> None:
        super().__init__()
        self.channels = channels
        self.given_threshold = threshold
        self.keep = keep
        self.min_count = min_count
        self.max_places = max(1, max_features // channels)
        self.threshold = nn.Buffer(torch.zeros(()))
        self.chosen = nn.Buffer(torch.empty(0, dtype=torch.long))

    def fit(self, values: Tensor, labels: Tensor, columns: list[Column]) -> None:
        magnitudes = values.abs().flatten()
        if self.given_threshold is None:
            rank = min(len(magnitudes), 1 + round((1 - self.keep) * len(magnitudes)))
            threshold = magnitudes.kthvalue(rank).values
        else:
            threshold = values.new_tensor(self.given_threshold)

        places = _places(columns, values.device)
        column_counts = (values.abs() >= threshold).sum(0)
        counts = column_counts.new_zeros(int(places.max()) + 1).index_add(0, places, column_counts)  # (places,)
        kept = counts.argsort(descending=True, stable=True)
        if not self.min_count:
            kept = kept[: self.max_places]
        is_frequent = counts[kept] >= (self.min_count or 1)
        kept = kept[is_frequent].sort().values
        if not len(kept):
            raise GlasswaveError(
                f"No wavelet coefficient passes often enough (at most {int(counts.max())} times). "
                "Lower features.threshold or features.min_count."
            )
        self.assign(threshold=threshold, chosen=torch.isin(places, kept).nonzero()[:, 0])

    def forward(self, values: Tensor) -> Tensor:
        return hard_threshold(values.index_select(1, self.chosen), self.threshold)

    def columns(self, inputs: list[Column]) -> list[Column]:
        return [inputs[index] for index in self.chosen.tolist()]


class DWTCoefficients(Extractor):
    """Every wavelet coefficient of every channel, each window without its mean.

        [A_level, D_level, …, D_1] = DWT(x − mean(x))      end to end, for each channel

    Maps `(batch, channels, samples)` in µV to `(batch, channels · places)`. A `FrequentialSelection` follows, and
    takes `threshold`, `keep`, `min_count` and `max_features`. The coefficients are those of PyWavelets, as one
    threshold serves all levels: at level j, they are about 2^(j/2) times the height of their wave in the signal.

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
        max_hz: Where the bands end at the latest. `Restricted` removes what lies above from the windows.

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
        max_hz: Positive | None = None,
    ) -> None:
        super().__init__()
        self.layout = layout
        self.dwt = dwt_for(layout.sfreq, layout.window_samples, wavelet, level, mode, learnable, grows=False)
        self.top_hz = max_hz or math.inf
        limit_learning(self.dwt, layout.sfreq, self.top_hz)
        self.selection_options = (threshold, keep, min_count, max_features)

    def forward(self, x: Tensor) -> Tensor:
        return torch.cat(self.dwt(x - x.mean(-1, keepdim=True)), -1).flatten(1)

    def needs_whole_windows(self) -> bool:
        return True

    def filter_inputs(self, x: Tensor) -> list[tuple[nn.Module, Tensor]]:
        return [(self.dwt, x)]

    def stages(self) -> list[Stage]:
        return [FrequentialSelection(len(self.layout.channels), *self.selection_options)]

    def columns(self) -> list[Column]:
        # The level of each sub-band: the approximation, and then the details from the deepest on.
        levels = [self.dwt.level, *range(self.dwt.level, 0, -1)]
        places = []
        bands = passed_bands(self.dwt, self.layout.sfreq, self.top_hz)
        for level, (band_name, band) in zip(levels, bands, strict=True):
            for shift, span in enumerate(self._spans(level)):
                name = f"coefficient {shift} of {band_name} ({hertz(band)}, {span[0]:.2f}–{span[1]:.2f} s)"
                places.append((name, band, span))
        return [
            Column(f"{name} on {channel}", "coefficient", (channel,), band, "µV", span_s=span)
            for channel in self.layout.channels
            for name, band, span in places
        ]

    def _spans(self, level: int) -> list[tuple[float, float]]:
        """Return the start and end, in seconds, of the samples that each coefficient of a level depends on.

        Samples that are read through the extension past the window's ends count too.
        """
        taps = self.dwt.taps
        mode = self.dwt.mode
        n_before = margin(taps, mode)
        # What is extended here are sample indices, where padding with zeros would point to the first sample.
        index_mode = "constant" if mode == "zero" else mode
        # The first and the last sample that each value depends on, followed through the levels.
        first = torch.arange(self.layout.window_samples, device="cpu")
        last = first
        for _ in range(level):
            n_outputs = pywt.dwt_coeff_len(len(first), taps, mode)
            n_read = 2 * n_outputs + taps - 2
            extended = extension(torch.stack([first, last]), -n_before, n_read - n_before, index_mode)
            under_filter = extended.unfold(1, taps, 2)  # (2, outputs, taps)
            first = under_filter[0].amin(1)
            last = under_filter[1].amax(1)
        sfreq = self.layout.sfreq
        return [(start / sfreq, (end + 1) / sfreq) for start, end in zip(first.tolist(), last.tolist(), strict=True)]
