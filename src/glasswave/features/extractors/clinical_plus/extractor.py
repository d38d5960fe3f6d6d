"""The clinical measures and those that a scorecard gains from, as one feature module."""

from dataclasses import replace
from typing import Annotated

import torch
from pydantic import Field
from torch import Tensor, nn

from glasswave.features.anatomy import regions
from glasswave.features.base import Column, Extractor, Layout
from glasswave.features.extractors.bands import BandTable
from glasswave.features.extractors.clinical.extractor import Clinical
from glasswave.features.extractors.clinical.measure import TINY, Measure
from glasswave.features.extractors.clinical.narrowing import Family, Narrowed, Sums
from glasswave.features.extractors.clinical_plus.aperiodic import Aperiodic
from glasswave.features.extractors.clinical_plus.dynamics import QUANTILES, Dynamics
from glasswave.features.extractors.clinical_plus.time_locked import TimeLocked
from glasswave.options import Positive


class ClinicalPlus(Extractor):
    """All of `clinical`; envelopes, the aperiodic background, waveform shape and time-locked amplitudes; and regions.

    With y the signal below the mains, S Welch's density, and d the change over τ of y's moving mean of length τ:

        envelope     e_b = |y ∗ (complex band-pass b)|;  its 10%, 50% and 90% quantiles, and the last over the first
        aperiodic    log10 S(f) ≈ level / 10 − slope · log10 f, by least squares over each of five ranges
        rhythm       the height in dB and the frequency of what stands highest above that line, at 4–20 Hz
        imbalance    100 · mean tanh(3.2 · d / mean |d|), at five scales τ from about 10 to 160 ms
        roughness    mean |d[t + τ] − d[t]| / mean |d|
        time-locked  the mean of x in a span after the window's start, less that of its first 0.2 s;  left minus right

    Every measure of one channel also has its mean over each scalp region and over all channels, geometric for
    logarithmic measures. Maps `(batch, channels, samples)` in µV to `(batch, features)`.

    Args:
        layout: The windows' channels, rate and length.
        bands: `{name: (low, high)}` in Hz, as in `clinical`. Those below the mains also get an envelope.
        mains: The line frequencies to leave out, in Hz.
        segment_s: Seconds in a Welch segment; at most half the window, unless that is under 0.5 s.
        wavelet: The wavelet of the sub-bands.
        correlations: Correlate pairs of channels in each band.
        learnable: Train the bands' edges, which the envelopes follow, and the wavelet's filters.

    Attributes:
        clinical: The measures of `clinical`, whose columns come first.

    Source:
        The project's own choice of standard measures.
    """

    def __init__(
        self,
        layout: Layout,
        *,
        bands: BandTable,
        mains: list[Annotated[float, Field(ge=15)]],
        segment_s: Positive,
        wavelet: str,
        correlations: bool,
        learnable: bool,
    ) -> None:
        super().__init__()
        self.layout, self.tiny = layout, TINY
        self.clinical = clinical = Clinical(
            layout,
            bands=bands,
            mains=mains,
            segment_s=segment_s,
            wavelet=wavelet,
            correlations=correlations,
            learnable=learnable,
        )
        self.dynamics = Dynamics(layout, clinical.bands, clinical.waveform.top_hz)
        self.aperiodic = Aperiodic(clinical.welch, clinical.clear, clinical.waveform.top_hz)
        self.time_locked = TimeLocked(layout)
        self.n_clinical, self.n_spans = len(clinical.measures()), len(self.time_locked.spans)
        self.log = nn.Buffer(torch.tensor([measure.log for measure in clinical.measures() + self._added()]))
        places = [members for _, members in self._places()]
        shares = [
            [(channel in members) / len(members) for channel in range(len(layout.channels))] for members in places
        ]
        self.shares = nn.Buffer(torch.tensor(shares).view(len(places), len(layout.channels)))
        self.mirrored = nn.Buffer(clinical.pairs.mirrored.clone())

    def _added(self) -> list[Measure]:
        return self.dynamics.measures() + self.aperiodic.measures() + self.time_locked.measures()

    def _places(self) -> list[tuple[str, list[int]]]:
        sites = self.layout.channel_sites()
        return [("all", list(range(len(sites)))), *regions(sites).items()] if len(sites) > 1 else []

    def forward(self, x: Tensor) -> Tensor:
        x = x.contiguous()
        clinical, lowered, density = self.clinical.with_sources(x)
        parts, count = [self.dynamics(lowered), self.aperiodic(density.flatten(0, 1))], x.shape[1]
        if self.n_spans > 0:
            parts.append(self.time_locked(x.flatten(0, 1)))
        added = torch.cat(parts, 1).unflatten(0, [-1, count])
        found = [clinical, added.flatten(1)]
        if count > 1:
            own = torch.cat([clinical[:, : count * self.n_clinical].unflatten(1, [count, -1]), added], 2)
            means = self.shares @ torch.where(self.log, own.clamp_min(self.tiny).log(), own)
            means = torch.where(self.log, torch.where(self.log, means, 0.0).exp(), means)
            # `clinical` has its own means over all channels.
            found.append(means.flatten(1)[:, self.n_clinical :])
        if self.n_spans > 0 and self.mirrored.shape[0] > 0:
            spans = added[:, :, -self.n_spans :]
            left, right = spans.index_select(1, self.mirrored[:, 0]), spans.index_select(1, self.mirrored[:, 1])
            found.append((left - right).flatten(1))
        return torch.cat(found, 1)

    def columns(self) -> list[Column]:
        channels, added = self.layout.channels, self._added()
        means = [
            measure.on(f"over {place} channels", tuple(channels[index] for index in members))
            for place, members in self._places()
            for measure in self.clinical.measures() + added
        ]
        differences = [
            replace(measure.on(f"on {left} minus {right}", (left, right)), measure="left minus right")
            for left, right in ((channels[a], channels[b]) for a, b in self.mirrored.tolist())
            for measure in self.time_locked.measures()
        ]
        own = [measure.on(f"on {name}", (name,)) for name in channels for measure in added]
        return self.clinical.columns() + own + means[self.n_clinical :] + differences

    def needs_whole_windows(self) -> bool:
        return True

    def filter_inputs(self, x: Tensor) -> list[tuple[nn.Module, Tensor]]:
        return self.clinical.filter_inputs(x)

    def narrowed(self, wanted: Tensor) -> nn.Module:
        dynamics, bands, lags = self.dynamics, self.dynamics.chosen, self.dynamics.measured
        families = [
            *self.clinical.families(),
            Family("lowered", [len(QUANTILES) + 1] * len(bands), lambda x, some: dynamics.envelopes(x, bands[some])),
            Family("lowered", [2] * len(lags), lambda x, some: dynamics.shapes(x, [lags[index] for index in some])),
            Family("density", [len(self.aperiodic.measures())], lambda density, _: self.aperiodic(density)),
            Family("signal", [self.n_spans], lambda x, _: self.time_locked(x)),
        ]
        every, old = range(len(self.log)), self.n_clinical
        own, spans = Sums.on_each(every[old:], len(self.layout.channels), wanted.device), len(every) - self.n_spans
        left, right = own.weights[self.mirrored.T]
        means = [Sums(every[old:], self.log[old:], self.shares[:1]), Sums(every, self.log, self.shares[1:])]
        sums = [*self.clinical.sums(), own, *means, Sums(every[spans:], self.log[spans:], left - right)]
        return Narrowed.of(self, self.clinical, families, sums, wanted)
