"""What a line says by itself, and the rule that its points must say the same.

A joint fit may give a line points against its own data, to correct another line. Such a card adds up, but a reader
finds a bin that speaks for a class which is rare in it. So a class may gain points only toward an outer bin in which it
is commoner than overall, and lose them only toward one in which it is rarer.
"""

import torch
from torch import Tensor

from glasswave.models.scorecard.candidates import SHAPES, Candidates


def class_excess(in_bin: Tensor, weight: Tensor, targets: Tensor) -> Tensor:
    """Return how much more weight each class has in a bin than its overall share would give it.

    Args:
        in_bin: `(bins, samples)`, 1 for the samples in the bin, and else 0.
        weight: `(cards, samples)`, the sample weights. Each card's sum to 1.
        targets: `(samples, classes)`, the one-hot labels.

    Returns:
        `(cards, bins, classes)`, which is negative where the class is rarer in the bin than overall.
    """
    class_shares = weight @ targets  # (cards, classes)
    residuals = (targets - class_shares[:, None]) * weight[..., None]  # (cards, samples, classes)
    excess = residuals.mT.flatten(0, 1) @ in_bin.T  # (cards · classes, bins)
    # A bin that holds all samples, or none, has no excess but for rounding.
    excess = excess * (excess.abs() > 1e-6)
    return excess.unflatten(0, class_shares.shape).mT


def line_trends(values: Tensor, cuts: Tensor, steps: Tensor, weight: Tensor, targets: Tensor) -> Tensor:
    """Return the sign that each line's coefficient for each class may have, as `(cards, lines, classes)`.

    It is 0 where the line's two outer bins disagree about the class, which then gets no points from the line.

    Args:
        values: `(lines, samples)`, the standard scores of the lines' features.
        cuts: `(lines, cuts)`, rising.
        steps: `(lines, cuts)`, the change of the level at each cut.
        weight: `(cards, samples)`, the sample weights. Each card's sum to 1.
        targets: `(samples, classes)`, the one-hot labels.
    """
    in_bin = torch.empty_like(values)
    lowest = class_excess(torch.le(values, cuts[:, :1], out=in_bin), weight, targets)
    highest = class_excess(torch.gt(values, cuts[:, -1:], out=in_bin), weight, targets)
    # The level rises out of the lowest bin. Into the highest it rises on a ramp, and falls on a hump.
    by_lowest = -lowest.sign()
    by_highest = highest.sign() * steps[:, -1:].sign()
    # A feature with many equal values can leave an outer bin empty. The other then decides.
    return (by_lowest + by_highest).sign()


def candidate_trends(candidates: Candidates, weight: Tensor, targets: Tensor) -> Tensor:
    """Return the `line_trends` of all candidates, as `(cards, candidates, classes)`."""
    values = candidates.z.T.contiguous()
    by_shape = zip(candidates.cuts.chunk(SHAPES), candidates.steps.chunk(SHAPES), strict=True)
    return torch.cat([line_trends(values, cuts, steps, weight, targets) for cuts, steps in by_shape], 1)


def contrary_points(values: Tensor, cuts: Tensor, points: Tensor, share: Tensor, targets: Tensor) -> Tensor:
    """Return where an outer bin of a rounded card speaks against its own samples, as a `(lines, classes)` mask.

    Args:
        values: `(samples, lines)`, in physical units.
        cuts: `(lines, cuts)`, as `Card` holds them.
        points: `(lines, bins, classes)`.
        share: `(samples,)`, weights that sum to 1.
        targets: `(samples, classes)`, the one-hot labels.
    """
    bins = (values[:, :, None] > cuts).sum(2).T  # (lines, samples)
    lines = torch.arange(len(bins), device=bins.device)
    mean_points = share @ points[lines[:, None], bins]  # (lines, classes)
    contrary = torch.zeros_like(mean_points, dtype=torch.bool)
    for outer_bin in (bins.amin(1), bins.amax(1)):
        in_bin = (bins == outer_bin[:, None]).to(share.dtype)
        excess = class_excess(in_bin, share[None], targets)[0]
        favour = points[lines, outer_bin] - mean_points
        contrary |= favour * excess < 0
    return contrary
