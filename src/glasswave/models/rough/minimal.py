"""All minimal consistent rules, found one length after another.

A premise is the descriptors of a rule, without its class. It is consistent if it matches samples of one class only.
"""

import torch
from torch import Tensor
from torch.nn import functional

from glasswave.features.discernibility.reducts import hash_factors
from glasswave.models.rough.descriptors import CHUNK_CELLS, Rules, concatenate_rules

# Inconsistent premises of one length that are extended further. Past this, those with the most support go on.
MAX_PREMISES = 20_000


def minimal_rules(holds: Tensor, labels: Tensor, n_classes: int, max_conditions: int) -> Rules:
    """Return the rules that match one class only, and would match more classes without any one of their conditions.

    Whichever condition is left out of such a rule, an inconsistent premise of the length before remains. So only the
    inconsistent premises are extended.

    Args:
        holds: `(samples, descriptors)`, which descriptors hold for each sample.
        labels: `(samples,)`, the class of each sample.
        n_classes: The number of classes.
        max_conditions: The most conditions in a rule.
    """
    n_descriptors = holds.shape[1]
    holds_by_class = [holds[labels == label].float() for label in range(n_classes)]
    descriptor_hashes = hash_factors(n_descriptors, holds.device)
    premises = labels.new_zeros(1, 0)  # (premises, length): at first only the empty premise
    found = []
    for length in range(1, max_conditions + 1):
        premise_hashes = descriptor_hashes[premises].sum(1).sort().values
        cells_per_premise = max(len(labels) * length, n_descriptors * n_classes)
        chunks = premises.split(max(1, CHUNK_CELLS // cells_per_premise))
        extended = [_extend(chunk, holds_by_class, premise_hashes, descriptor_hashes) for chunk in chunks]
        longer, counts = (torch.cat(part) for part in zip(*extended, strict=True))

        support, label = counts.max(1)
        consistent = support == counts.sum(1)
        uses = holds.new_zeros(int(consistent.sum()), n_descriptors)
        uses.scatter_(1, longer[consistent], True)
        found.append(Rules(uses, label[consistent]))

        by_support = support[~consistent].argsort(descending=True, stable=True)
        premises = longer[~consistent][by_support[:MAX_PREMISES]]
        if not len(premises):
            break
    return concatenate_rules(found)


def _extend(
    premises: Tensor, holds_by_class: list[Tensor], premise_hashes: Tensor, descriptor_hashes: Tensor
) -> tuple[Tensor, Tensor]:
    """Add one descriptor to the premises in every way that can still give a minimal rule.

    Args:
        premises: `(premises, length)`, rising indices of descriptors.
        holds_by_class: For each class, `(samples, descriptors)` of 0 and 1.
        premise_hashes: The sorted hashes of all inconsistent premises of this length.
        descriptor_hashes: `(descriptors,)`. The hash of a premise is the sum over its descriptors.

    Returns:
        The `(longer premises, length + 1)`, and the `(longer premises, classes)` counts of the samples they match.
    """
    # (premises, descriptors, classes)
    counts = torch.stack([holds.T[premises].prod(1) @ holds for holds in holds_by_class], 2)
    # Adding only descriptors after the last one makes each set once.
    last_descriptor = functional.pad(premises, [1, 0], value=-1)[:, -1:]
    comes_later = torch.arange(len(descriptor_hashes), device=premises.device) > last_descriptor
    parent, added = (comes_later & (counts.sum(2) > 0)).nonzero(as_tuple=True)
    longer = torch.cat([premises[parent], added[:, None]], 1)

    # (longer premises, length + 1): the hash without each descriptor in turn
    subset_hashes = descriptor_hashes[longer].sum(1, keepdim=True) - descriptor_hashes[longer]
    position = torch.searchsorted(premise_hashes, subset_hashes).clamp_max(len(premise_hashes) - 1)
    minimal = (premise_hashes[position] == subset_hashes).all(1)
    return longer[minimal], counts[parent[minimal], added[minimal]]
