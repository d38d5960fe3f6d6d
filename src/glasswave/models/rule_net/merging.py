"""Merging rules that say the same, where that hardly changes the model's probabilities."""

from typing import NamedTuple

import torch
from torch import Tensor

from glasswave.models.soft_rules import SoftRules

# Cuts are near-equal within this many standard deviations within classes.
NEAR_CUTS = 1.0
# Two rules are duplicates if their firing is correlated this much.
DUPLICATE_CORRELATION = 0.98
# How far all merges together may change a training sample's probabilities: on average, and at most.
MAX_MEAN_CHANGE = 0.005
MAX_CHANGE = 0.1
# A rule that hardly varies has no slope to fit, and this variance makes it hand its weights on as they are.
MIN_VARIANCE = 1e-6


class Duplicates(NamedTuple):
    """Pairs of rules that could be merged.

    Attributes:
        kept: `(pairs,)`, the rule whose conditions stay.
        dropped: `(pairs,)`, the rule that would go.
        merged: For each pair, the rule that would stand for both.
    """

    kept: Tensor
    dropped: Tensor
    merged: SoftRules


@torch.no_grad()
def merge_duplicates(rules: SoftRules, weights: Tensor, bias: Tensor, z: Tensor) -> tuple[Tensor, Tensor]:
    """Merge duplicate rules in place, and return the new weights and bias of `logits = rules(z) @ weights + bias`.

    The pair that changes the probabilities least goes first. A pair stays if the model rests on its difference.
    `weights` is `(rules, classes)`, `bias` is `(classes,)`, and `z` holds `(samples, features)` standard scores.
    """
    original = (rules(z) @ weights + bias).softmax(1)
    while True:
        firing = rules(z)  # (samples, rules)
        kept, dropped, merged = _find_duplicates(rules, firing, strength=weights.std(1))
        if not len(kept):
            return weights, bias

        pairs = torch.stack([kept, dropped], 1)
        merged_weights, logit_change = _fit_merged_weights(merged(z), firing[:, pairs], weights[pairs])
        # The bias takes up the mean change.
        offset = logit_change.mean(0)  # (pairs, classes)
        logits = (firing @ weights + bias)[:, None] + logit_change - offset  # (samples, pairs, classes)
        change = (logits.softmax(2) - original[:, None]).abs().amax(2)  # (samples, pairs)
        allowed = (change.mean(0) <= MAX_MEAN_CHANGE) & (change.amax(0) <= MAX_CHANGE)
        if not allowed.any():
            return weights, bias

        # Of two rules that would both do, the shorter is the one to read. No change outweighs this cost of 1.
        keeps_longer = rules.sign[kept].count_nonzero(1) > rules.sign[dropped].count_nonzero(1)
        cost = change.mean(0) + keeps_longer
        best = cost.masked_fill(~allowed, torch.inf).argmin()

        rules.shift[kept[best]] = merged.shift[best]
        rules.log_width[kept[best]] = merged.log_width[best]
        stays = torch.arange(len(weights), device=weights.device) != dropped[best]
        rules.keep(stays)
        weights = weights.index_put((kept[best],), merged_weights[best])[stays]
        bias = bias - offset[best]


def _fit_merged_weights(merged_firing: Tensor, pair_firing: Tensor, pair_weights: Tensor) -> tuple[Tensor, Tensor]:
    """Fit each pair's part of the logits by linear regression on the firing of its merged rule.

    Args:
        merged_firing: `(samples, pairs)`.
        pair_firing: `(samples, pairs, 2)`, the firing of the two rules of each pair.
        pair_weights: `(pairs, 2, classes)`, their weights.

    Returns:
        The merged rules' `(pairs, classes)` weights, and the `(samples, pairs, classes)` change in the logits.
    """
    centred = merged_firing - merged_firing.mean(0)
    covariance = (pair_firing * centred[:, :, None]).mean(0)  # (pairs, 2)
    variance = merged_firing.var(0, correction=0)[:, None]
    slopes = (covariance + MIN_VARIANCE) / (variance + MIN_VARIANCE)
    merged_weights = torch.einsum("pr,prk->pk", slopes, pair_weights)
    pair_logits = torch.einsum("npr,prk->npk", pair_firing, pair_weights)
    return merged_weights, merged_firing[:, :, None] * merged_weights - pair_logits


def _find_duplicates(rules: SoftRules, firing: Tensor, strength: Tensor) -> Duplicates:
    """Return all ordered pairs of rules that have the same tests and near-equal cuts, or that fire alike.

    A *test* is a feature with a direction. Rules with the same tests merge between their cuts, nearer the rule with the
    greater `(rules,)` `strength`. In any other pair, the merged rule is the kept one as it is.
    """
    # Each test as one signed number, which is 0 for an empty slot.
    tests = (rules.feature + 1) * rules.sign.long()  # (rules, slots)
    sorted_tests = tests.sort(1).values
    same_tests = (sorted_tests[:, None] == sorted_tests).all(2)  # (kept, dropped)
    # (kept, dropped, kept's slot, dropped's slot). A rule never has a test twice, so a slot has one partner at most.
    is_used = rules.sign != 0
    partners = (tests[:, None, :, None] == tests[None, :, None, :]) & is_used[:, None, :, None]

    cut_gaps = _gaps_to_partners(rules.cuts(), partners) / rules.unit[:, None]
    log_width_gaps = _gaps_to_partners(rules.widths().log(), partners)
    near_cuts = cut_gaps.abs().amax(2) <= NEAR_CUTS

    centred = firing - firing.mean(0)
    unit_vectors = centred / centred.norm(dim=0).clamp_min(1e-12)
    fire_alike = unit_vectors.T @ unit_vectors >= DUPLICATE_CORRELATION

    is_duplicate = (same_tests & near_cuts) | fire_alike
    kept, dropped = is_duplicate.fill_diagonal_(False).nonzero().unbind(1)

    # How far the merged rule lies from the kept rule towards the dropped one.
    pair_strength = (strength[kept] + strength[dropped]).clamp_min(1e-12)
    fraction = (same_tests[kept, dropped] * strength[dropped] / pair_strength)[:, None]
    merged = SoftRules()
    merged.assign(**{name: tensor[kept] for name, tensor in rules.state_dict().items()})
    merged.shift.add_(fraction * cut_gaps[kept, dropped])
    merged.log_width.add_(fraction * log_width_gaps[kept, dropped])
    return Duplicates(kept, dropped, merged)


def _gaps_to_partners(values: Tensor, partners: Tensor) -> Tensor:
    """Return each slot's partner's value less its own, `(kept, dropped, slots)`, or 0 where it has no partner."""
    differences = values[None, :, None, :] - values[:, None, :, None]
    return (differences * partners).sum(3)
