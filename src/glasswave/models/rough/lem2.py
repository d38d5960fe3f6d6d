"""LEM2: a small set of rules that covers the lower approximation of every class.

The lower approximation of a class is its samples that the descriptors tell apart from all samples of other classes.
LEM2 calls it the concept, and calls the part that no rule covers yet the goal.
"""

import torch
from torch import Tensor

from glasswave.features.discernibility.reducts import hash_factors
from glasswave.models.rough.descriptors import Rules, concatenate_rules


def lem2_rules(holds: Tensor, labels: Tensor, n_classes: int, max_rules: int) -> Rules:
    """Return up to `max_rules` rules for each class, given the `(samples, descriptors)` mask `holds`."""
    certain = lower_approximations(holds, labels)
    found = [Rules(holds[:0], labels[:0])]  # no rules, in case no class has any
    for label in range(n_classes):
        concept = certain & (labels == label)
        if concept.any():
            uses = _cover_concept(holds, concept, max_rules)
            found.append(Rules(uses, labels.new_full([len(uses)], label)))
    return concatenate_rules(found)


def lower_approximations(holds: Tensor, labels: Tensor) -> Tensor:
    """Return a mask of the samples that share their descriptors with no sample of another class."""
    hashes = (holds * hash_factors(holds.shape[1], holds.device)).sum(1)
    # Samples with the same descriptors form a block.
    _, block = hashes.unique(return_inverse=True)
    lowest_label = labels.scatter_reduce(0, block, labels, "amin", include_self=False)
    highest_label = labels.scatter_reduce(0, block, labels, "amax", include_self=False)
    return (lowest_label == highest_label)[block]


def _cover_concept(holds: Tensor, concept: Tensor, max_rules: int) -> Tensor:
    """Return the `(rules, descriptors)` mask of rules that together match the samples of the concept, and no others."""
    descriptor_sizes = holds.sum(0)
    goal = concept
    rules: list[Tensor] = []
    matches = []
    while goal.any() and len(rules) < max_rules:
        rule, matched = _grow_rule(holds, descriptor_sizes, concept, goal)
        rules.append(rule)
        matches.append(matched)
        goal = goal & ~matched
    return _drop_redundant_rules(torch.stack(rules), torch.stack(matches))


def _grow_rule(holds: Tensor, descriptor_sizes: Tensor, concept: Tensor, goal: Tensor) -> tuple[Tensor, Tensor]:
    """Add descriptors to a rule until it matches no sample outside the concept.

    Each descriptor is the one that holds for the most of the goal and, among equals, for the fewest samples in all.
    Returns a mask of the rule's descriptors, and a mask of the samples that it matches.
    """
    n_samples, n_descriptors = holds.shape
    uses = holds.new_zeros(n_descriptors)
    matched_goal = holds[goal]
    outsiders = holds[~concept]
    matched_outsiders = outsiders
    while len(matched_outsiders):
        priority = matched_goal.sum(0) * (n_samples + 1) - descriptor_sizes + n_samples
        best = torch.where(uses, -1, priority).argmax()
        uses[best] = True
        matched_goal = matched_goal[matched_goal[:, best]]
        matched_outsiders = matched_outsiders[matched_outsiders[:, best]]
    used = _drop_redundant_descriptors(uses.nonzero()[:, 0], outsiders)
    return torch.zeros_like(uses).index_fill_(0, used, True), holds[:, used].all(1)


def _drop_redundant_descriptors(used: Tensor, outsiders: Tensor) -> Tensor:
    """Return the indices in `used` that the rule needs to exclude the `(samples, descriptors)` outsiders."""
    excludes = ~outsiders[:, used]
    while len(used) > 1:
        excluded_once = excludes.sum(1) == 1
        redundant = ~excludes[excluded_once].any(0)
        if not redundant.any():
            break
        first_redundant = redundant.byte().argmax()
        keep = torch.arange(len(used), device=used.device) != first_redundant
        used = used[keep]
        excludes = excludes[:, keep]
    return used


def _drop_redundant_rules(uses: Tensor, matches: Tensor) -> Tensor:
    """Return `uses` without the rules whose samples other rules match too. `matches` is `(rules, samples)`."""
    while True:
        matched_once = matches.sum(0) == 1
        redundant = ~matches[:, matched_once].any(1)
        if not redundant.any():
            return uses
        last_redundant = redundant.nonzero()[-1]
        keep = torch.arange(len(uses), device=uses.device) != last_redundant
        uses = uses[keep]
        matches = matches[keep]
