"""A stand-in for the clinical feature sets that computes only what a trained model reads, and puts 1 elsewhere."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, NamedTuple

import torch
from torch import Tensor, nn

from glasswave.features.extractors.clinical.measure import TINY
from glasswave.features.extractors.clinical.some_pairs import SomePairs

if TYPE_CHECKING:
    from glasswave.features.extractors.clinical.extractor import Clinical

# Beyond this, computing all columns at once is quicker than picking.
FEW_COLUMNS_A_CHANNEL = 32
# On so few channels, a call for each group costs more than measuring them all on each.
FEW_CHANNELS = 4


class Family(NamedTuple):
    """Measures in groups of these `widths`. `compute` takes rows of the `source`, and the numbers of some groups."""

    source: str
    widths: list[int]
    compute: Callable[[Tensor, list[int]], Tensor]


class Sums(NamedTuple):
    """For each row of `weights` and each of `measures`, a column: a sum over the channels, of logarithms if `log`."""

    measures: range
    log: Tensor
    weights: Tensor

    @classmethod
    def on_each(cls, measures: range, channels: int, device: torch.device) -> "Sums":
        never = torch.zeros(len(measures), dtype=torch.bool, device=device)
        return cls(measures, never, torch.eye(channels, device=device))


class _Step(NamedTuple):
    family: Family
    groups: list[int]
    channels: list[int]
    measures: list[int]


def _steps(families: list[Family], needed: Tensor) -> Iterator[_Step]:
    """`needed` is `(measures, channels)`. Groups that are needed on the same channels are computed together."""
    start = 0
    for family in families:
        spans = [range(*edges) for edges in pairwise(accumulate(family.widths, initial=start))]
        start += sum(family.widths)
        alike: dict[tuple[int, ...], list[int]] = defaultdict(list)
        for group, span in enumerate(spans):
            if channels := needed[span.start : span.stop].any(0).nonzero()[:, 0].tolist():
                alike[tuple(channels)].append(group)
        if 0 < len(union := sorted(set[int]().union(*alike))) <= FEW_CHANNELS:
            alike = {tuple(union): sorted(group for groups in alike.values() for group in groups)}
        for shared, groups in alike.items():
            yield _Step(family, groups, list(shared), [measure for group in groups for measure in spans[group]])


def _picked(values: Tensor, held: list[int], wanted: list[int]) -> Tensor:
    """Some channels of `values`, whose second axis has the channels `held`."""
    if wanted == held:
        return values
    return values.index_select(1, torch.tensor([held.index(channel) for channel in wanted], device=values.device))


class Narrowed(nn.Module):
    """Stays on the device where it was made. The columns of `clinical`'s pairs lie after its own sums."""

    def __init__(self, clinical: "Clinical", families: list[Family], sums: list[Sums], wanted: Tensor) -> None:
        super().__init__()
        self.clinical, self.width, device = clinical, len(wanted), wanted.device
        first = sum(len(part.weights) * len(part.measures) for part in clinical.sums())
        stop = first + (len(clinical.pairs.mirrored) + len(clinical.pairs.paired)) * len(clinical.bands.names)
        self.pairs = SomePairs(clinical.pairs, wanted[first:stop], first)
        summed = torch.cat([wanted[:first], wanted[stop:]])
        self.columns = torch.cat([wanted[:first].nonzero(), stop + wanted[stop:].nonzero()])[:, 0]
        measures = [measure for part in sums for measure in list(part.measures) * len(part.weights)]
        self.measures = torch.tensor(measures, device=device)[summed]
        self.log = torch.cat([part.log.repeat(len(part.weights)) for part in sums])[summed, None]
        self.weights = torch.cat([part.weights.repeat_interleave(len(part.measures), 0) for part in sums])[summed]
        needed = self.weights.new_zeros(max(measures) + 1, self.weights.shape[1])
        self.shape = needed.shape
        self.steps = list(_steps(families, needed.index_add(0, self.measures, self.weights.abs()) > 0))
        self.lowered = sorted(self._channels("lowered"))
        self.spectral = sorted(self._channels("density") | self._channels("power") | self.pairs.channels())

    @classmethod
    def of(
        cls, whole: nn.Module, clinical: "Clinical", families: list[Family], sums: list[Sums], wanted: Tensor
    ) -> nn.Module:
        few = wanted.sum() <= FEW_COLUMNS_A_CHANNEL * len(clinical.layout.channels)
        return cls(clinical, families, sums, wanted) if few else whole

    def _channels(self, source: str) -> set[int]:
        return {channel for step in self.steps if step.family.source == source for channel in step.channels}

    def forward(self, x: Tensor) -> Tensor:
        every, values = list(range(x.shape[1])), x.new_ones(len(x), self.width)
        sources = {"signal": (x, every)}
        if self.lowered:
            rows = self.clinical.waveform.lowered(_picked(x, every, self.lowered))
            sources["lowered"] = rows.unflatten(0, [-1, len(self.lowered)]), self.lowered
        if self.spectral:
            spectra, density, weights, power = self.clinical.spectrum(_picked(x, every, self.spectral))
            sources |= {"density": (density, self.spectral), "power": (power, self.spectral)}
            self.pairs.fill(values, self.spectral, spectra, weights, power)
        own = x.new_ones(len(x), *self.shape)
        for family, groups, channels, measures in self.steps:
            found = family.compute(_picked(*sources[family.source], channels).flatten(0, 1), groups)
            places = torch.tensor(measures, device=x.device), torch.tensor(channels, device=x.device)[:, None]
            own[:, *places] = found.unflatten(0, [-1, len(channels)]).to(own.dtype)
        terms = own.index_select(1, self.measures)
        totals = (torch.where(self.log, terms.clamp_min(TINY).log(), terms) * self.weights).sum(2)
        values[:, self.columns] = torch.where(self.log[:, 0], totals.exp(), totals)
        return values
