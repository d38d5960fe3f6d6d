"""Descriptors, which are conditions on one feature, and rough-set rules as sets of descriptors.

Throughout the package, `holds` is the `(samples, descriptors)` mask that `Descriptors.holds` returns.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor

from glasswave.features.discernibility.cuts import Cuts
from glasswave.models.soft_rules import Conditions

# The most elements in an intermediate tensor.
CHUNK_CELLS = 2**22


class Rules(NamedTuple):
    """Rules, each of which gives a class to the samples for which all its descriptors hold.

    Attributes:
        uses: `(rules, descriptors)`, a mask of each rule's descriptors.
        label: `(rules,)`, each rule's class.
    """

    uses: Tensor
    label: Tensor

    def take(self, rows: Tensor) -> "Rules":
        return Rules(self.uses[rows], self.label[rows])

    def chunks(self, n_samples: int) -> Iterator["Rules"]:
        """Split the rules so that a `(rules, samples)` tensor of each part stays small."""
        size = max(1, CHUNK_CELLS // n_samples)
        return (Rules(uses, label) for uses, label in zip(self.uses.split(size), self.label.split(size), strict=True))

    def matches(self, holds: Tensor) -> Tensor:
        """Return a `(rules, samples)` mask of the samples that each rule matches."""
        n_failed = self.uses.float() @ (~holds).float().T
        return n_failed == 0

    def distinct(self) -> tuple["Rules", Tensor]:
        """Return the rules without duplicates, and the index of each original rule among them."""
        rows = torch.cat([self.uses.to(torch.uint8), self.label[:, None].to(torch.uint8)], 1)
        rows, inverse = rows.unique(dim=0, return_inverse=True)
        return Rules(rows[:, :-1].bool(), rows[:, -1].long()), inverse

    def support(self, holds: Tensor, labels: Tensor) -> Tensor:
        """Return how many samples of its own class each rule matches."""
        counts = []
        for chunk in self.chunks(len(labels)):
            correct = chunk.matches(holds) & (chunk.label[:, None] == labels)
            counts.append(correct.sum(1))
        return torch.cat(counts)


def concatenate_rules(parts: list[Rules]) -> Rules:
    return Rules(torch.cat([part.uses for part in parts]), torch.cat([part.label for part in parts]))


@dataclass(frozen=True)
class Descriptors:
    """Conditions on one feature each: descriptor i is `low[i] < values[:, feature[i]] ≤ high[i]`.

    Either bound may be infinite.
    """

    feature: Tensor
    low: Tensor
    high: Tensor

    @classmethod
    def cut_sides(cls, cuts: Cuts) -> "Descriptors":
        """Return two descriptors for each cut: first all that say "below the cut", then all that say "above"."""
        infinity = torch.full_like(cuts.value, torch.inf)
        low = torch.cat([-infinity, cuts.value])
        high = torch.cat([cuts.value, infinity])
        return cls(cuts.feature.repeat(2), low, high)

    @classmethod
    def intervals(cls, cuts: Cuts) -> "Descriptors":
        """Return a descriptor for each interval into which the cuts divide their features."""
        cuts = cuts[cuts.value.argsort(stable=True)]
        cuts = cuts[cuts.feature.argsort(stable=True)]
        feature_changes = cuts.feature[1:] != cuts.feature[:-1]
        is_lowest = torch.cat([feature_changes.new_ones(1), feature_changes])
        is_highest = torch.cat([feature_changes, feature_changes.new_ones(1)])

        # First the interval below each cut, then the interval above each feature's highest cut.
        previous_cut = torch.where(is_lowest, -torch.inf, cuts.value.roll(1))
        highest_cuts = cuts.value[is_highest]
        low = torch.cat([previous_cut, highest_cuts])
        high = torch.cat([cuts.value, torch.full_like(highest_cuts, torch.inf)])
        return cls(torch.cat([cuts.feature, cuts.feature[is_highest]]), low, high)

    def holds(self, values: Tensor) -> Tensor:
        """Return a `(samples, descriptors)` mask of the descriptors that hold for `(samples, features)` values."""
        tested = values[:, self.feature]
        return (tested > self.low) & (tested <= self.high)

    def conditions(self, rules: Rules) -> Conditions:
        """Convert the rules to threshold conditions, one for each finite bound. Shorter rules are padded with 0."""
        bounds = torch.stack([self.low, self.high], 1).flatten()  # lower bounds at even positions, upper at odd
        used = rules.uses.repeat_interleave(2, 1) & bounds.isfinite()  # (rules, bounds)
        n_slots = int(used.sum(1).max())
        bound_index = used.byte().argsort(dim=1, descending=True, stable=True)[:, :n_slots]  # (rules, slots)
        filled = used.gather(1, bound_index)

        feature = self.feature[bound_index // 2] * filled
        sign = (1.0 - 2.0 * (bound_index % 2)) * filled  # 1 for a lower bound, −1 for an upper one
        threshold = torch.where(filled, bounds[bound_index], 0.0)
        return Conditions(feature, sign, threshold)
