"""Choosing a few rules out of many."""

import torch
from torch import Tensor

from glasswave.models.head import one_hot
from glasswave.models.rough.descriptors import Rules
from glasswave.models.table import FeatureTable, Samples

CHOICE_ROWS = 8000
# What is left of a sample's claim on further rules once a rule covers it.
COVERED = 0.3
# Two rules that share this much of their supporting samples say the same thing.
SAME_RULE = 0.9


def strongest(label: Tensor, strength: Tensor, classes: int, most: int) -> Tensor:
    """The strongest rules, taken from the classes in turn."""
    order = strength.argsort(descending=True, stable=True)
    member = one_hot(label[order], classes)
    return order[(member.cumsum(0) * member).sum(1).argsort(stable=True)[:most]]


def covering(rules: Rules, holds: Tensor, samples: Samples, trust: Tensor, most: int) -> Tensor:
    """Greedily, the rules that are right on the most samples not yet covered; first one rule of each class."""
    matches, own = rules.matches(holds), rules.label[:, None] == samples.y
    right, wrong = (matches & own).float(), (matches & ~own).float() @ samples.weight
    merit = trust * (right @ samples.weight) / (right @ samples.weight + wrong).clamp_min(1e-9)
    claim, free, unserved = samples.weight, torch.ones_like(own[:, 0]), torch.ones_like(own[:, 0])
    support = right.sum(1)
    chosen: list[Tensor] = []
    while len(chosen) < most and free.any():
        best = torch.where(unserved if unserved.any() else free, merit * (right @ claim), -1.0).argmax()
        chosen.append(best)
        shared = right @ right[best]
        free &= shared < SAME_RULE * (support + support[best] - shared)
        unserved &= rules.label != rules.label[best]
        claim = claim * (1 - (1 - COVERED) * right[best])
    return torch.stack(chosen)


def covering_of(table: FeatureTable, rules: Rules, holds: Tensor, stability: Tensor, most: int) -> Tensor:
    """The covering that the vote and the neuron share, so that equal options give them the same rules."""
    rows = table.sample(CHOICE_ROWS)
    return covering(rules, holds[rows], table.samples.take(rows), stability**0.25, most)
