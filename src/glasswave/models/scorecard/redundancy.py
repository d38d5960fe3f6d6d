"""The rule that no two lines of a card say the same."""

import torch
from torch import Tensor
from torch.nn import functional

from glasswave.models.scorecard.candidates import Candidates

# A feature that is correlated this much with one on the card cannot become another line.
REDUNDANT_CORRELATION = 0.8


def not_redundant(candidates: Candidates, features: Tensor) -> Tensor:
    """Return a `(cards, all features)` mask of the features that repeat none of a card's `(cards, lines)` features."""
    redundant = candidates.correlation(features) >= REDUNDANT_CORRELATION  # (cards, lines, all features)
    return ~redundant.any(1)


def repeats_a_line(z: Tensor) -> bool:
    """Return whether the last column of `(samples, lines)` repeats another, by Pearson's or Spearman's correlation.

    A few artifacts can lower Pearson's correlation between two measures that rise together, so ranks are checked too.
    Ranking is slow, so only a line that is about to join the card gets this check.
    """
    values = z.T.contiguous()
    sorted_values = values.sort(1).values
    # Equal values share their mean rank.
    ranks = torch.searchsorted(sorted_values, values) + torch.searchsorted(sorted_values, values, right=True)
    both = torch.stack([values, ranks.to(values.dtype)])  # (2, lines, samples)
    unit_vectors = functional.normalize(both - both.mean(2, keepdim=True), dim=2, eps=1e-6)
    correlations = unit_vectors[:, :-1] @ unit_vectors[:, -1:].mT
    return bool((correlations.abs() >= REDUNDANT_CORRELATION).any())
