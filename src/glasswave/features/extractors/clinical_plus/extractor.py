"""The clinical measures, further ones and their means over scalp regions, as one feature module."""

from dataclasses import replace
from typing import Annotated, Literal

import torch
from pydantic import Field
from torch import Tensor, nn

from glasswave.errors import GlasswaveError
from glasswave.features.anatomy import regions
from glasswave.features.base import Column, Extractor, Layout
from glasswave.features.extractors.bands import BandTable
from glasswave.features.extractors.clinical.extractor import Clinical
from glasswave.features.extractors.clinical.low_passed import LowPassed
from glasswave.features.extractors.clinical.measure import TINY, Measure
from glasswave.features.extractors.clinical.narrowing import ChannelSums, MeasureFamily, narrow
from glasswave.features.extractors.clinical_plus.aperiodic import Aperiodic
from glasswave.features.extractors.clinical_plus.dynamics import Dynamics
from glasswave.features.extractors.clinical_plus.evoked import Evoked, evoked_for
from glasswave.features.extractors.clinical_plus.flicker import Flicker, flicker_for
from glasswave.features.extractors.clinical_plus.time_locked import TimeLocked
from glasswave.features.extractors.sub_bands import WaveletUnits
from glasswave.options import Positive

# The aperiodic fits reach this far under any `max_hz`, so that they have a range.
MIN_FIT_TOP_HZ = 5.0

FlickerHz = Annotated[float, Field(ge=1, allow_inf_nan=False)]


class ClinicalPlus(Extractor):
    """The `clinical` features, plus envelopes, 1/f background, waveform shape, responses to stimuli and region means.

    With y the signal below the mains, S Welch's density, and d the change over τ of y's moving mean of length τ:

        envelope     e_b = |y ∗ (complex band-pass b)|;  its 10%, 50% and 90% quantiles, and the last over the first
        aperiodic    log10 S(f) ≈ level / 10 − slope · log10 f, by least squares over each of five ranges
        rhythm       the height in dB and the frequency of what stands highest above that line, at 4–20 Hz
        imbalance    100 · mean tanh(3.2 · d / mean |d|), at five scales τ from about 10 to 160 ms
        roughness    mean |d[t + τ] − d[t]| / mean |d|
        time-locked  the mean of x in a span after the window's start, less that of its first 0.2 s;  left minus right
        evoked       the mean of the band-passed x in each 50 ms of the first second;  also less the channels' mean
        flicker      √(mean ρ²) over the canonical correlations ρ of y[t+1] − y[t], on the 10 rearmost channels, with
                     sines and cosines at f and 2f

    Every measure of one channel also has its mean over each scalp region and over all channels, geometric for
    logarithmic measures. Maps `(batch, channels, samples)` in µV to `(batch, features)`.

    Args:
        layout: The windows' channels, rate and length.
        bands: `{name: (low, high)}` in Hz, as in `clinical`. Bands below the mains also get an envelope.
        mains: The line frequencies to leave out, in Hz.
        segment_s: Seconds in a Welch segment; at most half the window, unless that is under 0.5 s.
        wavelet: The wavelet of the sub-bands.
        correlations: Correlate pairs of channels in each band.
        learnable: Train the bands' edges, which the envelopes follow, and the wavelet's filters.
        wavelet_units: `signal` gives a sub-band's size in the signal's µV; `coefficients` gives it √2 times larger for
            each level, as PyWavelets does.
        max_hz: Where the bands end at the latest. `Restricted` removes what lies above from the windows.
        flicker_hz: The frequencies of flicker following. `auto` scans 6 to 30 Hz in windows of 1 s or more, in steps
            of 1 to 0.25 Hz that suit their length. None measures none.
        evoked_hz: The band of the evoked amplitudes, `(low, high)` in Hz. None measures none.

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
        wavelet_units: WaveletUnits = "signal",
        max_hz: Positive | None = None,
        flicker_hz: Literal["auto"] | bool | FlickerHz | list[FlickerHz] | None = "auto",
        evoked_hz: tuple[Positive, Positive] | Literal[False] | None = (1, 15),
    ) -> None:
        super().__init__()
        self.layout = layout
        self.tiny = TINY  # TorchScript reads no global constants.
        self.clinical = Clinical(
            layout,
            bands=bands,
            mains=mains,
            segment_s=segment_s,
            wavelet=wavelet,
            correlations=correlations,
            learnable=learnable,
            wavelet_units=wavelet_units,
            max_hz=max_hz,
        )
        top_hz = self.clinical.waveform.top_hz
        self.dynamics = Dynamics(layout, self.clinical.bands, top_hz)
        fit_top_hz = top_hz
        if max_hz:
            # The last two bins hold the low-pass filter's fall, which would steepen a fitted line.
            fit_top_hz = min(top_hz, max(max_hz - 2 * self.clinical.bands.resolution, MIN_FIT_TOP_HZ))
        self.aperiodic = Aperiodic(self.clinical.welch, self.clinical.clear, fit_top_hz)
        self.time_locked = TimeLocked(layout)

        # A channel's measures start with `n_clinical` clinical ones, and end with `n_spans` time-locked ones.
        clinical_measures = self.clinical.measures()
        self.n_clinical = len(clinical_measures)
        self.n_spans = len(self.time_locked.spans)
        self.log = nn.Buffer(torch.tensor([measure.log for measure in clinical_measures + self._added_measures()]))
        self.shares = nn.Buffer(self._region_weights())
        self.mirrored = nn.Buffer(self.clinical.pairs.mirrored.clone())

        # The columns of the responses to stimuli come last.
        self.evoked: Evoked | None = None
        if evoked_hz:
            if evoked_hz[0] >= evoked_hz[1]:
                raise GlasswaveError("features.evoked_hz must be [low, high] in Hz, low first.")
            self.evoked = evoked_for(layout, evoked_hz, max_hz, mains, self._regions())
        self.flicker: Flicker | None = None
        if flicker_hz == "auto" or flicker_hz is True:
            self.flicker = flicker_for(layout, self.clinical.waveform, None)
        elif flicker_hz:
            known_hz = flicker_hz if isinstance(flicker_hz, list) else [flicker_hz]
            self.flicker = flicker_for(layout, self.clinical.waveform, known_hz)

    def _added_measures(self) -> list[Measure]:
        """List what is measured on each channel besides the clinical measures."""
        return self.dynamics.measures() + self.aperiodic.measures() + self.time_locked.measures()

    def _regions(self) -> dict[str, list[int]]:
        """Return the channels of each region, starting with "all". A single channel has no regions."""
        sites = self.layout.channel_sites()
        if len(sites) <= 1:
            return {}
        return {"all": list(range(len(sites)))} | regions(sites)

    def _region_weights(self) -> Tensor:
        """Return `(regions, channels)`: each channel's weight in the mean of each region."""
        memberships = self._regions().values()
        weights = torch.zeros(len(memberships), len(self.layout.channels))
        for region, members in enumerate(memberships):
            weights[region, members] = 1 / len(members)
        return weights

    def forward(self, x: Tensor) -> Tensor:
        x = x.contiguous()
        n_channels = x.shape[1]
        clinical, lowpassed, density = self.clinical.features_and_sources(x)

        parts = [self.dynamics(lowpassed), self.aperiodic(density.flatten(0, 1))]
        if self.n_spans > 0:
            parts.append(self.time_locked(x.flatten(0, 1)))
        added = torch.cat(parts, 1).unflatten(0, [-1, n_channels])  # (batch, channels, added measures)

        features = [clinical, added.flatten(1)]
        if n_channels > 1:
            features.append(self._region_means(clinical, added))
        if self.n_spans > 0 and self.mirrored.shape[0] > 0:
            features.append(self._left_minus_right(added))
        if self.evoked is not None:
            features.append(self.evoked(x))
        if self.flicker is not None:
            features.append(self.flicker(lowpassed.unflatten(0, [-1, n_channels])))
        return torch.cat(features, 1)

    def _region_means(self, clinical: Tensor, added: Tensor) -> Tensor:
        """Return the mean of every measure over every region, as `(batch, columns)`.

        Args:
            clinical: `(batch, features)`, the clinical features, which start with the measures of each channel.
            added: `(batch, channels, added measures)`.
        """
        n_channels = added.shape[1]
        clinical_per_channel = clinical[:, : n_channels * self.n_clinical].unflatten(1, [n_channels, -1])
        values = torch.cat([clinical_per_channel, added], 2)  # (batch, channels, measures)
        values = torch.where(self.log, values.clamp_min(self.tiny).log(), values)
        means = self.shares @ values  # (batch, regions, measures)
        # The mean of a linear measure could overflow `exp`, which would make the gradient NaN.
        geometric_means = torch.where(self.log, means, 0.0).exp()
        means = torch.where(self.log, geometric_means, means)
        # The clinical features already hold their own means over all channels.
        return means.flatten(1)[:, self.n_clinical :]

    def _left_minus_right(self, added: Tensor) -> Tensor:
        """Return the differences of the time-locked amplitudes between mirrored channels, `(batch, pairs · spans)`."""
        amplitudes = added[:, :, -self.n_spans :]
        left = amplitudes.index_select(1, self.mirrored[:, 0])
        right = amplitudes.index_select(1, self.mirrored[:, 1])
        return (left - right).flatten(1)

    def columns(self) -> list[Column]:
        channels = self.layout.channels
        added = self._added_measures()
        per_channel = [measure.column(f"on {name}", (name,)) for name in channels for measure in added]

        all_measures = self.clinical.measures() + added
        means = []
        for region, members in self._regions().items():
            names = tuple(channels[index] for index in members)
            means += [measure.column(f"over {region} channels", names) for measure in all_measures]

        differences = []
        for left, right in self.mirrored.tolist():
            pair = (channels[left], channels[right])
            for measure in self.time_locked.measures():
                column = measure.column(f"on {pair[0]} minus {pair[1]}", pair)
                differences.append(replace(column, measure="left minus right"))

        evoked = self.evoked.columns() if self.evoked else []
        flicker = self.flicker.columns() if self.flicker else []
        return self.clinical.columns() + per_channel + means[self.n_clinical :] + differences + evoked + flicker

    def needs_whole_windows(self) -> bool:
        return True

    def filter_inputs(self, x: Tensor) -> list[tuple[nn.Module, Tensor]]:
        return self.clinical.filter_inputs(x)

    def narrowed(self, wanted: Tensor) -> nn.Module:
        n_evoked = self.evoked.n_columns() if self.evoked else 0
        n_flicker = len(self.flicker.frequencies) if self.flicker else 0
        n_others = len(wanted) - n_evoked - n_flicker
        wanted_others, wanted_evoked, wanted_flicker = wanted.split([n_others, n_evoked, n_flicker])
        others = narrow(self, self.clinical, self._measure_families(), self._channel_sums(), wanted_others)
        if others is self:
            return self

        responses: list[nn.Module] = []
        if self.evoked and wanted_evoked.any():
            responses.append(self.evoked.narrowed(wanted_evoked))
        if self.flicker and wanted_flicker.any():
            responses.append(_FlickerOfWindows(self.flicker.narrowed(wanted_flicker), self.clinical.waveform))
        return _WithResponses(others, responses, wanted[n_others:])

    def _measure_families(self) -> list[MeasureFamily]:
        """Describe how to compute a few measures without the others."""
        n_aperiodic = len(self.aperiodic.measures())
        return [
            *self.clinical.measure_families(),
            *self.dynamics.measure_families(),
            MeasureFamily("density", [n_aperiodic], lambda density, _: self.aperiodic(density)),
            MeasureFamily("signal", [self.n_spans], lambda rows, _: self.time_locked(rows)),
        ]

    def _channel_sums(self) -> list[ChannelSums]:
        """Describe all columns but those of the clinical pairs, as sums of the measures over the channels."""
        n_measures = len(self.log)
        added = range(self.n_clinical, n_measures)
        time_locked = range(n_measures - self.n_spans, n_measures)

        per_channel = ChannelSums.single_channels(added, len(self.layout.channels), self.log.device)
        # The first region is that of all channels, where `clinical` already has the means of its measures.
        over_all = ChannelSums(added, self.log[added.start :], self.shares[:1])
        over_regions = ChannelSums(range(n_measures), self.log, self.shares[1:])
        left, right = per_channel.weights[self.mirrored.T]  # Each (pairs, channels), with a single 1 in a row.
        differences = ChannelSums(time_locked, self.log[time_locked.start :], left - right)
        return [*self.clinical.channel_sums(), per_channel, over_all, over_regions, differences]


class _FlickerOfWindows(nn.Module):
    """Low-passes only the channels that flicker following reads, and measures it."""

    def __init__(self, flicker: Flicker, signal: LowPassed) -> None:
        super().__init__()
        self.flicker = flicker
        self.signal = signal

    def forward(self, x: Tensor) -> Tensor:
        picked = x.index_select(1, self.flicker.channels)
        return self.flicker.following(self.signal.lowpassed(picked).unflatten(0, [-1, picked.shape[1]]))


class _WithResponses(nn.Module):
    """Appends the columns of the responses to stimuli to the other columns, with 1 in those that are not wanted.

    Args:
        others: Gives all columns before those of the responses.
        responses: Together they give the wanted columns of the responses, in order.
        wanted: `(columns of the responses,)`, true for those columns.
    """

    def __init__(self, others: nn.Module, responses: list[nn.Module], wanted: Tensor) -> None:
        super().__init__()
        self.others = others
        self.responses = nn.ModuleList(responses)
        self.n_columns = len(wanted)
        self.columns = nn.Buffer(wanted.nonzero()[:, 0])

    def forward(self, x: Tensor) -> Tensor:
        values = x.new_ones(len(x), self.n_columns)
        if self.responses:
            values[:, self.columns] = torch.cat([response(x) for response in self.responses], 1)
        return torch.cat([self.others(x), values], 1)
