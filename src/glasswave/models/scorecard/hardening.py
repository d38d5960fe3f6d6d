"""Rounding the tuned soft lines to a card with short cuts and whole points."""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

from glasswave.features.stages.scaling import Scaler
from glasswave.models.head import one_hot
from glasswave.models.scorecard.card import DIGITS, NO_CUT, Card
from glasswave.models.scorecard.soft_lines import SoftLines
from glasswave.models.table import Samples

MAX_POINTS = 9
# The scales that rounding tries, each given as the points of the strongest bin before rounding.
TOP_POINTS = [6.0, 6.5, 7.0, 7.5, 8.0, 8.5, 9.0, 9.4]
# A cut takes fewer digits where that moves it by at most this share of a bin's width.
MAX_CUT_MOVE = 0.1
# The unit (the log odds of one point) is a multiple of this. All sums are then exact, so a tie is one for every reader.
UNIT_RESOLUTION = 2**-10
# The unit of a card without points, whose start alone must be able to show how common each class is.
EMPTY_CARD_UNIT = 0.25
# In log odds; far below a point, to which the start is rounded.
INTERCEPT_TOLERANCE = 1e-5
MAX_INTERCEPT_STEPS = 100


class WholePoints(NamedTuple):
    """A card's `(lines, bins, classes)` points, its `(classes,)` starting points, and the log odds of one point."""

    points: Tensor
    start: Tensor
    unit: Tensor


def harden(
    lines: SoftLines,
    scaler: Scaler,
    samples: Samples,
    wanted_spread: Tensor,
    card: Card,
    required: Tensor | None = None,
) -> Tensor:
    """Round the soft lines, and write the result into `card`.

    Args:
        lines: The tuned lines, whose cuts are standard scores.
        scaler: The features' scales, which turn those cuts into physical units.
        samples: The training samples, in physical units.
        wanted_spread: The `logit_spread` that the card must have on `samples` to be calibrated.
        card: The card to fill.
        required: `(lines,)`, true for the lines that get at least one point.

    Returns:
        The indices of the lines that are on the card, strongest first. A line that rounds to no points is dropped.
    """
    share = samples.weight / samples.weight.sum()
    cuts, log_odds = _bin_log_odds(lines, _round_cuts(lines, scaler))
    if required is not None:
        log_odds = _with_a_point(log_odds, required)
    bins = (samples.x[:, lines.feature, None] > cuts).sum(2)  # (samples, lines)
    rounded = _round_points(log_odds, bins, samples.y, share, wanted_spread)
    kept = _strongest_first(rounded.points, bins, share)
    cuts, points = _merge_equal_bins(cuts[kept], rounded.points[kept])
    card.assign(feature=lines.feature[kept], cuts=cuts, points=points, start=rounded.start, unit=rounded.unit)
    return kept


def logit_spread(logits: Tensor, share: Tensor) -> Tensor:
    """Return how much log odds vary between samples, as their root mean square about the means.

    `logits` is `(..., samples, classes)`, `share` holds `(samples,)` weights that sum to 1, and the result is `(...)`.
    """
    logits = logits - logits.mean(-1, keepdim=True)
    deviations = logits - (share @ logits)[..., None, :]
    variance = deviations.square().sum(-1) @ share
    return variance.sqrt()


def _round_cuts(lines: SoftLines, scaler: Scaler) -> Tensor:
    """Return the `(lines, cuts)` cuts in physical units, each with as few significant digits as will do."""
    mean = scaler.mean[lines.feature, None]
    scale = scaler.spread[lines.feature, None]
    is_log = scaler.log[lines.feature, None]
    # On the scale on which the feature was standardised: its own, or its logarithm.
    tuned = (lines.cuts() * scale + mean).double()
    physical = torch.where(is_log, 10 ** tuned.clamp(-30, 30), tuned)

    # The choices for each cut, shortest first: 0, then the cut with 1 to DIGITS significant digits.
    exponent = physical.abs().clamp_min(1e-30).log10().floor()
    further_digits = torch.arange(DIGITS, device=physical.device)[:, None, None]
    last_place = 10 ** (exponent - further_digits)  # (DIGITS, lines, cuts)
    rounded = (physical / last_place).round() * last_place
    choices = torch.cat([torch.zeros_like(physical)[None], rounded])  # (1 + DIGITS, lines, cuts)

    move = (torch.where(is_log, choices.log10(), choices) - tuned).abs()
    acceptable = move <= MAX_CUT_MOVE * lines.spacing * scale
    acceptable[-1] = True
    shortest = acceptable.byte().argmax(0)
    # Adding 0.0 turns −0.0 into 0.0.
    return _float32_floor(choices.gather(0, shortest[None])[0] + 0.0)


def _float32_floor(decimals: Tensor) -> Tensor:
    """Return the largest float32 values that are no larger than the float64 `decimals`."""
    nearest = decimals.float()
    too_large = nearest > decimals + 1e-12 * decimals.abs()
    next_below = nearest.nextafter(nearest - torch.inf)
    return torch.where(too_large, next_below, nearest)


def _bin_log_odds(lines: SoftLines, cuts: Tensor) -> tuple[Tensor, Tensor]:
    """Return the sorted cuts, and the `(lines, bins, classes)` log odds of the bins, whose least in a line is 0."""
    weights = lines.weights * lines.columns  # (lines, classes)
    if weights.shape[1] == 2:
        # With two classes, only the second gets points.
        weights = weights - weights[:, :1]

    # Tuning may have moved a cut past its neighbour, so each step is counted from where its cut now lies.
    sorted_cuts = cuts.sort(1).values
    passed = sorted_cuts[:, :, None] >= cuts[:, None]  # (lines, sorted cuts, cuts)
    level_above_cut = (passed * lines.steps()[:, None]).sum(2)
    levels = functional.pad(level_above_cut, [1, 0])  # (lines, bins)
    log_odds = levels[..., None] * weights[:, None]
    return sorted_cuts, log_odds - log_odds.amin(1, keepdim=True)


def _with_a_point(log_odds: Tensor, required: Tensor) -> Tensor:
    """Return `(lines, bins, classes)` log odds in which each required line is strong enough to round to a point."""
    line_heights = log_odds.flatten(1).amax(1)
    one_point = line_heights.max() / max(TOP_POINTS)
    factor = (one_point / line_heights.clamp_min(1e-9)).clamp_min(1)
    return log_odds * torch.where(required, factor, 1.0)[:, None, None]


def _round_points(log_odds: Tensor, bins: Tensor, labels: Tensor, share: Tensor, wanted_spread: Tensor) -> WholePoints:
    """Round log odds to whole points at each scale of `TOP_POINTS`, and return the card with the least log loss.

    Args:
        log_odds: `(lines, bins, classes)`, none negative.
        bins: `(samples, lines)`, the bin that each sample falls into.
        labels: `(samples,)`, the class numbers.
        share: `(samples,)`, weights that sum to 1.
        wanted_spread: The `logit_spread` that the card must have, which sets its unit.
    """
    _, n_bins, n_classes = log_odds.shape
    top_points = log_odds.new_tensor(TOP_POINTS)[:, None, None, None]
    scaled = log_odds * top_points / log_odds.max().clamp_min(1e-9)
    points = scaled.round().clamp_max(MAX_POINTS)  # (scales, lines, bins, classes)
    in_bin = one_hot(bins.flatten(), n_bins).view(len(bins), -1)  # (samples, lines · bins)
    totals = in_bin @ points.flatten(1, 2)  # (scales, samples, classes)

    exact_units = wanted_spread / logit_spread(totals, share).clamp_min(1e-3)
    units = (exact_units / UNIT_RESOLUTION).round().clamp_min(1) * UNIT_RESOLUTION
    has_points = points.flatten(1).any(1)
    units = torch.where(has_points, units, EMPTY_CARD_UNIT)[:, None, None]  # (scales, 1, 1)

    targets = one_hot(labels, n_classes)
    starts = _fit_intercept(units * totals, targets, share) / units  # (scales, 1, classes)
    # Only differences between classes count. The first of two classes starts at 0, and of more classes the lowest.
    reference = starts[..., :1] if n_classes == 2 else starts.amin(2, keepdim=True)
    # Adding 0.0 turns −0.0 into 0.0.
    starts = (starts - reference).round() + 0.0

    log_probabilities = (units * (totals + starts)).log_softmax(2)
    losses = -(log_probabilities * targets).sum(2) @ share
    best = losses.argmin()
    return WholePoints(points[best], starts[best, 0], units[best, 0, 0])


def _fit_intercept(logits: Tensor, targets: Tensor, share: Tensor) -> Tensor:
    """Return the `(..., 1, classes)` log odds to add to `logits` so that a class is expected as often as it occurs."""
    observed = (share @ targets).clamp_min(1e-6)
    intercept = -(share @ logits)[..., None, :]
    # A softmax over a short last axis is slow.
    by_class = logits.mT.contiguous()  # (..., classes, samples)
    for _ in range(MAX_INTERCEPT_STEPS):
        expected = ((by_class + intercept.mT).softmax(-2) @ share).clamp_min(1e-12)
        step = (observed / expected).log()[..., None, :]
        intercept = intercept + step
        if step.abs().max() < INTERCEPT_TOLERANCE:
            break
    return intercept


def _strongest_first(points: Tensor, bins: Tensor, share: Tensor) -> Tensor:
    """Return the indices of the lines that have points, by how much those vary between samples; at least one index."""
    line_numbers = torch.arange(len(points), device=points.device)
    earned = points[line_numbers, bins].transpose(0, 1)  # (lines, samples, classes)
    has_points = points.flatten(1).any(1)
    # Adding the mask keeps a line with points even if all samples fall into one of its bins.
    strength = logit_spread(earned, share) + has_points
    n_kept = max(1, int(strength.count_nonzero()))
    return strength.argsort(descending=True, stable=True)[:n_kept]


def _merge_equal_bins(cuts: Tensor, points: Tensor) -> tuple[Tensor, Tensor]:
    """Merge neighbouring bins that have the same points. The cuts that this frees become `NO_CUT`, and go last."""
    steps = points.diff(dim=1)  # (lines, cuts, classes)
    changes_points = steps.any(2)
    cuts, order = torch.where(changes_points, cuts, NO_CUT).sort(dim=1, stable=True)
    steps = steps.gather(1, order[..., None].expand_as(steps))
    return cuts, torch.cat([points[:, :1], steps], 1).cumsum(1)
