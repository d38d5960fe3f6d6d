"""What a line says by itself, and the rule that its points must say the same.

A joint fit may give a line points against its own data, to correct another line. Such a card adds up, but a reader
finds a bin that speaks for a class which is rare in it. So a class may gain points only toward an outer bin in which it
is commoner than overall, and lose them only toward one in which it is rarer.
"""

import torch
from torch import Tensor

from glasswave.models.scorecard.candidates import CUTS, rows_at_once


def _weighted_residuals(weight: Tensor, targets: Tensor) -> Tensor:
    """Return the one-hot labels less each card's class shares, times its weights, as `(cards, classes, samples)`.

    Summed over a bin, they are how much more weight each class has there than its overall share would give it.
    """
    class_shares = weight @ targets  # (cards, classes)
    return ((targets.T - class_shares[..., None]) * weight[:, None]).contiguous()


def _excess_signs(in_bin: Tensor, residuals: Tensor) -> Tensor:
    """Return 1 where a class is commoner in a bin than overall and −1 where it is rarer, as `(cards, bins, classes)`.

    `in_bin` is `(bins, samples)`, with 1 for the samples in the bin, and `residuals` comes from `_weighted_residuals`.
    """
    excess = (residuals.flatten(0, 1) @ in_bin.T).unflatten(0, residuals.shape[:2]).mT
    # A bin that holds all samples, or none, has no excess but for rounding.
    return excess.sign() * (excess.abs() > 1e-6)


def line_trends(bins: Tensor, steps: Tensor, weight: Tensor, targets: Tensor) -> Tensor:
    """Return the sign that each line's coefficient for each class may have, as `(cards, lines, classes)`.

    It is 0 where the line's two outer bins disagree about the class, which then gets no points from the line.

    Args:
        bins: `(lines, samples)`, how many of a line's cuts each sample is above.
        steps: `(lines, cuts)`, the change of the level at each cut.
        weight: `(cards, samples)`, the sample weights. Each card's sum to 1.
        targets: `(samples, classes)`, the one-hot labels.
    """
    residuals = _weighted_residuals(weight, targets)
    lowest = []
    highest = []
    for block in bins.split(rows_at_once(bins)):
        numbers = block.to(weight.dtype)
        lowest.append(_excess_signs((1 - numbers).clamp_min_(0), residuals))
        highest.append(_excess_signs(numbers.sub(CUTS - 1).clamp_min_(0), residuals))
    # The level rises out of the lowest bin. Into the highest it rises on a ramp, and falls on a hump.
    by_lowest = -torch.cat(lowest, 1)
    by_highest = torch.cat(highest, 1) * steps[:, -1:].sign()
    # A feature with many equal values can leave an outer bin empty. The other then decides.
    return (by_lowest + by_highest).sign()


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
    residuals = _weighted_residuals(share[None], targets)
    for outer_bin in (bins.amin(1), bins.amax(1)):
        in_bin = (bins == outer_bin[:, None]).to(share.dtype)
        excess = _excess_signs(in_bin, residuals)[0]
        favour = points[lines, outer_bin] - mean_points
        contrary |= favour * excess < 0
    return contrary
