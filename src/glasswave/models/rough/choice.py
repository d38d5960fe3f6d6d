"""Choosing a few rules out of many."""

import torch
from torch import Tensor

from glasswave.models.head import one_hot
from glasswave.models.rough.descriptors import Rules
from glasswave.models.table import FeatureTable, Samples

CHOICE_ROWS = 8000
# A sample's weight is multiplied by this each time that a chosen rule covers it.
COVERED_DISCOUNT = 0.3
# Two rules that share this much of their supporting samples say the same thing.
DUPLICATE_OVERLAP = 0.9


def strongest(label: Tensor, strength: Tensor, n_classes: int, max_rules: int) -> Tensor:
    """Return the indices of the strongest rules: the best of each class, then the second best of each, and so on."""
    by_strength = strength.argsort(descending=True, stable=True)
    in_class = one_hot(label[by_strength], n_classes)  # (rules, classes)
    rank_in_class = (in_class.cumsum(0) * in_class).sum(1)
    return by_strength[rank_in_class.argsort(stable=True)[:max_rules]]


def covering(rules: Rules, holds: Tensor, samples: Samples, reliability: Tensor, max_rules: int) -> Tensor:
    """Choose rules greedily, each to be right on the most samples not yet covered, and return their indices.

    Every class gets one rule before any gets a second.

    Args:
        rules: The candidates.
        holds: `(samples, descriptors)`, which descriptors hold for each sample.
        samples: The samples to cover.
        reliability: `(rules,)`, a factor on each rule's precision.
        max_rules: The most rules to choose.
    """
    matches = rules.matches(holds)  # (rules, samples)
    same_class = rules.label[:, None] == samples.y
    correct = (matches & same_class).float()
    correct_weight = correct @ samples.weight  # (rules,)
    wrong_weight = (matches & ~same_class).float() @ samples.weight
    quality = reliability * correct_weight / (correct_weight + wrong_weight).clamp_min(1e-9)
    support = correct.sum(1)

    uncovered_weight = samples.weight
    available = torch.ones_like(rules.label, dtype=torch.bool)
    class_lacks_rule = torch.ones_like(available)
    chosen: list[Tensor] = []
    while len(chosen) < max_rules and available.any():
        eligible = class_lacks_rule if class_lacks_rule.any() else available
        gain = quality * (correct @ uncovered_weight)
        best = torch.where(eligible, gain, -1.0).argmax()
        chosen.append(best)

        intersection = correct @ correct[best]
        union = support + support[best] - intersection
        available &= intersection < DUPLICATE_OVERLAP * union
        class_lacks_rule &= rules.label != rules.label[best]
        uncovered_weight = uncovered_weight * (1 - (1 - COVERED_DISCOUNT) * correct[best])
    return torch.stack(chosen)


def stable_covering(table: FeatureTable, rules: Rules, holds: Tensor, stability: Tensor, max_rules: int) -> Tensor:
    """Return the indices of rules that cover a sample of the table, with a slight preference for stable rules.

    Both heads use this, so that equal options give them the same rules.
    """
    rows = table.sample(CHOICE_ROWS)
    return covering(rules, holds[rows], table.samples.take(rows), stability**0.25, max_rules)
