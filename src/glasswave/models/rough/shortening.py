"""Dropping conditions from rules for as long as the rules stay precise enough."""

import torch
from torch import Tensor

from glasswave.models.rough.descriptors import Rules, concatenate_rules

ROUNDING = 1e-6


def match_weights(rules: Rules, holds: Tensor, labels: Tensor, weight: Tensor) -> tuple[Tensor, Tensor]:
    """Return the summed weight of the samples that each rule gets right, and of the samples that it gets wrong.

    Both are `(rules, descriptors + 1)`: column d is for the rule without descriptor d, the last for the whole rule.
    """
    fails = (~holds).float()  # (samples, descriptors)
    n_failed = rules.uses.float() @ fails.T  # (rules, samples)
    matches = n_failed == 0
    misses_by_one = n_failed == 1

    def summed(sample_weight: Tensor) -> Tensor:
        whole_rule = (sample_weight * matches).sum(1, keepdim=True)
        gained_by_dropping = (sample_weight * misses_by_one) @ fails
        return torch.cat([whole_rule + gained_by_dropping, whole_rule], 1)

    same_class_weight = (rules.label[:, None] == labels) * weight
    return summed(same_class_weight), summed(weight - same_class_weight)


def is_precise(right: Tensor, wrong: Tensor, min_precision: float) -> Tensor:
    """Return where `right / (right + wrong)` reaches `min_precision`, allowing for rounding."""
    return (right > 0) & (wrong * min_precision <= right * (1 - min_precision) * (1 + ROUNDING))


def shorten(
    rules: Rules, holds: Tensor, labels: Tensor, weight: Tensor, min_precision: float, max_conditions: int
) -> Rules:
    """Drop conditions from each rule, one at a time, while it stays precise or is too long.

    Args:
        rules: The rules to shorten. Each keeps at least one condition.
        holds: `(samples, descriptors)`, which descriptors hold for each sample.
        labels: `(samples,)`, the class of each sample.
        weight: `(samples,)`, the weight of each sample.
        min_precision: The share of its matches on which a shorter rule must be right.
        max_conditions: A longer rule loses conditions whatever its precision.
    """
    chunks = rules.chunks(len(labels))
    shortened = [_shorten_chunk(chunk, holds, labels, weight, min_precision, max_conditions) for chunk in chunks]
    return concatenate_rules(shortened)


def _shorten_chunk(
    rules: Rules, holds: Tensor, labels: Tensor, weight: Tensor, min_precision: float, max_conditions: int
) -> Rules:
    """Do the work of `shorten` on as many rules as fit into memory at once."""
    uses = rules.uses.clone()
    active = (uses.sum(1) > 1).nonzero()[:, 0]  # the rules that may still lose a condition
    # Imagined wrong samples, so that of two equally precise rules the broader one wins.
    prior = 0.02 * weight.sum()
    while len(active):
        current = uses[active]  # (active rules, descriptors)
        right, wrong = match_weights(Rules(current, rules.label[active]), holds, labels, weight)
        # The last column, for the whole rule, is not needed.
        right = right[:, :-1]
        wrong = wrong[:, :-1]
        droppable = current & is_precise(right, wrong, min_precision)
        shrinks = droppable.any(1) | (current.sum(1) > max_conditions)

        quality = torch.where(current, droppable + right / (right + wrong + prior), -1.0)
        # Among equals the last descriptor goes, as the first ones discern the most.
        dropped = uses.shape[1] - 1 - quality.flip(1).argmax(1)
        active = active[shrinks]
        uses[active, dropped[shrinks]] = False
        active = active[uses[active].sum(1) > 1]
    return Rules(uses, rules.label)
