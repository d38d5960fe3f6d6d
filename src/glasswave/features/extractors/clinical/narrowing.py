"""Computing only those clinical features that a trained model reads.

A model reads a dozen of several thousand columns. Except for the measures of channel pairs, each column is a weighted
sum over the channels of one measure: a single channel, a region's mean, or left minus right. So an extractor describes

- its columns as `ChannelSums`, which tell what measures are needed on what channels, and
- its measures as `MeasureFamily`s, which tell how to compute a few of them without the others.

`narrow` makes a module from the two descriptions.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple, Protocol

import torch
from torch import Tensor, nn

from glasswave.features.extractors.clinical.measure import TINY
from glasswave.features.extractors.clinical.pairs import PairMeasures
from glasswave.features.extractors.clinical.waveform import WaveformMeasures

# With more wanted columns than this, computing all columns at once is quicker than picking.
MAX_COLUMNS_PER_CHANNEL = 32
# On so few channels, one call for all needed groups of measures is quicker than a call for each group.
FEW_CHANNELS = 4

# What a measure is computed from: the raw signal, the low-passed signal, Welch's density, or the band powers.
Source = Literal["signal", "lowpassed", "density", "power"]


class MeasureFamily(NamedTuple):
    """Consecutive measures that one function computes, in groups that can be asked for separately.

    Attributes:
        source: What the measures are computed from.
        group_sizes: The number of measures in each group.
        compute: Takes `(rows, ...)` of the source and the indices of some groups, and returns `(rows, measures)`.
    """

    source: Source
    group_sizes: list[int]
    compute: Callable[[Tensor, list[int]], Tensor]


class ChannelSums(NamedTuple):
    """Consecutive columns that are weighted sums over the channels. Each place has a column for each measure.

    Attributes:
        measures: The indices of the measures.
        log: `(measures,)`, true where logarithms are summed, which gives a geometric mean.
        weights: `(places, channels)`, where a place is a channel, a region, or a left-right difference.
    """

    measures: range
    log: Tensor
    weights: Tensor

    @classmethod
    def single_channels(cls, measures: range, n_channels: int, device: torch.device) -> "ChannelSums":
        """Return the columns that hold the measures of each channel by itself."""
        log = torch.zeros(len(measures), dtype=torch.bool, device=device)
        return cls(measures, log, torch.eye(n_channels, device=device))

    def n_columns(self) -> int:
        return len(self.weights) * len(self.measures)


class ClinicalParts(Protocol):
    """What narrowing uses of the `Clinical` extractor, whose columns are its `channel_sums` and then its `pairs`."""

    waveform: WaveformMeasures
    pairs: PairMeasures

    def spectrum(self, x: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]: ...

    def channel_sums(self) -> list[ChannelSums]: ...


def narrow(
    extractor: nn.Module,
    clinical: ClinicalParts,
    families: list[MeasureFamily],
    sums: list[ChannelSums],
    wanted: Tensor,
) -> nn.Module:
    """Return a module that computes only the wanted columns, or the whole extractor if that is quicker.

    Args:
        extractor: The module that computes all columns.
        clinical: The `Clinical` extractor that is `extractor`, or that gives its first columns.
        families: All measures of one channel, in order.
        sums: All columns in order, but for those of `clinical.pairs`.
        wanted: `(columns,)`, true for the columns to compute.
    """
    n_channels = len(clinical.pairs.channels)
    if wanted.sum() > MAX_COLUMNS_PER_CHANNEL * n_channels:
        return extractor
    return Narrowed(clinical, families, sums, wanted)


class Narrowed(nn.Module):
    """Computes the wanted columns of a clinical feature set, and puts 1 in the others.

    Maps `(batch, channels, samples)` to `(batch, columns)`. It cannot be moved to another device than that of
    `wanted`. The arguments are those of `narrow`.
    """

    def __init__(
        self, clinical: ClinicalParts, families: list[MeasureFamily], sums: list[ChannelSums], wanted: Tensor
    ) -> None:
        super().__init__()
        self.clinical = clinical
        self.n_columns = len(wanted)

        # The columns of the pairs lie between the sums of `clinical` and any further sums.
        pairs_start = sum(part.n_columns() for part in clinical.channel_sums())
        pairs_stop = pairs_start + clinical.pairs.n_columns()
        self.pairs = _WantedPairs(clinical.pairs, wanted[pairs_start:pairs_stop], pairs_start)
        all_columns = torch.arange(len(wanted), device=wanted.device)
        sum_columns = torch.cat([all_columns[:pairs_start], all_columns[pairs_stop:]])
        is_wanted = wanted[sum_columns]

        # Each of these has one row for each wanted sum.
        measures, log, weights = _by_column(sums, wanted.device)
        self.columns = sum_columns[is_wanted]
        self.measures = measures[is_wanted]
        self.log = log[is_wanted, None]
        self.weights = weights[is_wanted]

        self.n_measures = sum(sum(family.group_sizes) for family in families)
        usage = weights.new_zeros(self.n_measures, weights.shape[1])  # (measures, channels)
        needed = usage.index_add(0, self.measures, self.weights.abs()) > 0
        self.steps = list(_plan_steps(families, needed))
        self.lowpassed_channels = sorted(self._channels_of("lowpassed"))
        spectral_channels = self._channels_of("density") | self._channels_of("power") | self.pairs.channels()
        self.spectral_channels = sorted(spectral_channels)

    def _channels_of(self, source: Source) -> set[int]:
        """Return the channels on which some step reads this source."""
        return {channel for step in self.steps if step.family.source == source for channel in step.channels}

    def forward(self, x: Tensor) -> Tensor:
        features = x.new_ones(len(x), self.n_columns)
        signal = _ChannelValues(x, list(range(x.shape[1])))
        sources: dict[Source, _ChannelValues] = {"signal": signal}
        if self.lowpassed_channels:
            channels = self.lowpassed_channels
            rows = self.clinical.waveform.lowpassed(signal.pick(channels))
            sources["lowpassed"] = _ChannelValues(rows.unflatten(0, [-1, len(channels)]), channels)
        if self.spectral_channels:
            channels = self.spectral_channels
            spectra, density, band_weights, power = self.clinical.spectrum(signal.pick(channels))
            sources["density"] = _ChannelValues(density, channels)
            sources["power"] = _ChannelValues(power, channels)
            self.pairs.fill(features, channels, spectra, band_weights, power)
        measured = self._measure(x, sources)
        features[:, self.columns] = self._sum_over_channels(measured)
        return features

    def _measure(self, x: Tensor, sources: "dict[Source, _ChannelValues]") -> Tensor:
        """Run the steps, and return `(batch, measures, channels)`, with 1 for what is not needed."""
        measured = x.new_ones(len(x), self.n_measures, self.weights.shape[1])
        for family, groups, channels, measures in self.steps:
            source = sources[family.source]
            values = family.compute(source.pick(channels).flatten(0, 1), groups)  # (batch · channels, measures)
            measure_index = torch.tensor(measures, device=x.device)
            channel_index = torch.tensor(channels, device=x.device)[:, None]
            measured[:, measure_index, channel_index] = values.unflatten(0, [-1, len(channels)]).to(measured.dtype)
        return measured

    def _sum_over_channels(self, measured: Tensor) -> Tensor:
        """Map `(batch, measures, channels)` to `(batch, wanted sums)`."""
        terms = measured.index_select(1, self.measures)  # (batch, wanted sums, channels)
        terms = torch.where(self.log, terms.clamp_min(TINY).log(), terms)
        totals = (terms * self.weights).sum(2)
        return torch.where(self.log[:, 0], totals.exp(), totals)


class _ChannelValues(NamedTuple):
    """`values` is `(batch, channels, ...)`, and has only the listed `channels` of the window."""

    values: Tensor
    channels: list[int]

    def pick(self, channels: list[int]) -> Tensor:
        """Return the values of these channels of the window."""
        if channels == self.channels:
            return self.values
        positions = [self.channels.index(channel) for channel in channels]
        return self.values.index_select(1, torch.tensor(positions, device=self.values.device))


def _by_column(sums: list[ChannelSums], device: torch.device) -> tuple[Tensor, Tensor, Tensor]:
    """Return each column's measure `(columns,)`, log flag `(columns,)` and weights `(columns, channels)`."""
    measures: list[int] = []
    log = []
    weights = []
    for part in sums:
        n_places = len(part.weights)
        measures += list(part.measures) * n_places
        log.append(part.log.repeat(n_places))
        weights.append(part.weights.repeat_interleave(len(part.measures), 0))
    return torch.tensor(measures, device=device), torch.cat(log), torch.cat(weights)


class _Step(NamedTuple):
    """One call of a family's `compute`, for `groups` on `channels`. It gives the `measures` with these indices."""

    family: MeasureFamily
    groups: list[int]
    channels: list[int]
    measures: list[int]


def _plan_steps(families: list[MeasureFamily], needed: Tensor) -> Iterator[_Step]:
    """Yield the calls that compute all that is true in `needed`, which is `(measures, channels)`."""
    start = 0
    for family in families:
        group_measures = []
        for size in family.group_sizes:
            group_measures.append(range(start, start + size))
            start += size
        for channels, groups in _groups_by_channels(group_measures, needed).items():
            measures = [measure for group in groups for measure in group_measures[group]]
            yield _Step(family, groups, list(channels), measures)


def _groups_by_channels(group_measures: list[range], needed: Tensor) -> dict[tuple[int, ...], list[int]]:
    """Return the needed groups of one family, keyed by the channels on which they are computed together."""
    by_channels: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for group, measures in enumerate(group_measures):
        is_needed = needed[measures.start : measures.stop].any(0)  # (channels,)
        channels = is_needed.nonzero()[:, 0].tolist()
        if channels:
            by_channels[tuple(channels)].append(group)

    all_channels = sorted({channel for channels in by_channels for channel in channels})
    if 0 < len(all_channels) <= FEW_CHANNELS:
        all_groups = sorted(group for groups in by_channels.values() for group in groups)
        return {tuple(all_channels): all_groups}
    return by_channels


class _WantedPairs:
    """Computes a few asymmetries and correlations, from the spectra of only their channels.

    Args:
        pairs: The module that computes all of them.
        wanted: `(columns of pairs,)`, true for the columns to compute.
        first_column: Where the columns of `pairs` start among all features.
    """

    def __init__(self, pairs: PairMeasures, wanted: Tensor, first_column: int) -> None:
        self.band_bins = pairs.band_bins
        channel_pairs = pairs.mirrored.tolist() + pairs.paired.tolist()
        # Maps (band, is_asymmetry) to a list of (column, left channel, right channel).
        self.entries: dict[tuple[int, bool], list[tuple[int, int, int]]] = defaultdict(list)
        for column in wanted.nonzero()[:, 0].tolist():
            pair, band = divmod(column, len(self.band_bins))
            is_asymmetry = pair < len(pairs.mirrored)
            left, right = channel_pairs[pair]
            self.entries[band, is_asymmetry].append((first_column + column, left, right))

    def channels(self) -> set[int]:
        """Return the channels whose spectra are needed."""
        channels: set[int] = set()
        for entries in self.entries.values():
            for _, left, right in entries:
                channels |= {left, right}
        return channels

    def fill(self, features: Tensor, channels: list[int], spectra: Tensor, band_weights: Tensor, power: Tensor) -> None:
        """Write the wanted columns into `features`.

        The last three arguments are those of `PairMeasures.forward`, computed on only the listed `channels`.
        """
        for (band, is_asymmetry), entries in self.entries.items():
            indices = [[column, channels.index(left), channels.index(right)] for column, left, right in entries]
            columns, left, right = torch.tensor(indices, device=features.device).T
            left_power = power[:, left, band]  # (batch, pairs)
            right_power = power[:, right, band]
            if is_asymmetry:
                values = left_power / right_power
            else:
                first, stop = self.band_bins[band]
                in_band = spectra[:, :, :, first:stop].flatten(3)  # (batch, channels, segments, 2 · bins)
                products = (in_band.index_select(1, left) * in_band.index_select(1, right)).sum(2)
                covariances = products @ band_weights[first:stop, band].repeat_interleave(2)
                values = covariances / (left_power.sqrt() * right_power.sqrt())
            features[:, columns] = values.to(features.dtype)
