"""Inner cross-validation of the search, which chooses the number of lines and calibrates the card for new subjects.

A card is grown on each grouped fold, one line at a time. Its *size* is its number of lines, from 0 on.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from glasswave.models.head import one_hot
from glasswave.models.holdout import stratified_folds
from glasswave.models.scorecard.candidates import Candidates
from glasswave.models.scorecard.search import best_lines, newton_steps, not_redundant, with_new_line
from glasswave.models.table import FeatureTable, Samples

# The factors on a card's log odds that calibration chooses from: 25 from 1/16 to 4.
SHARPNESS_GRID = 2 ** np.linspace(-4, 2, 25)
# How many standard errors, over groups, it takes to show a difference.
STANDARD_ERRORS = 2.0
# The same against chance, where the folds' shared training data makes the error look smaller than it is.
STANDARD_ERRORS_OVER_CHANCE = 2.5


class Validation(NamedTuple):
    """What the inner folds found.

    Attributes:
        lines: The number of lines that the card should have; 0 if no card beats chance.
        sharpness: The factor on the log odds that calibrates a card of that size.
        features: `(folds, max_lines)`, the feature of each fold's lines, or −1 where it found no useful line.
        accuracy: `(sizes,)`, the balanced accuracy on the held-out samples.
    """

    lines: int
    sharpness: float
    features: Tensor
    accuracy: Tensor


def validate(
    candidates: Candidates,
    table: FeatureTable,
    *,
    n_classes: int,
    n_folds: int,
    max_lines: int,
    ridge: float,
    tolerance: float,
) -> Validation:
    """Grow a card on each inner fold, and choose the size and the calibration by the held-out samples.

    Args:
        candidates: Every possible line, with its level on the samples of `table`.
        table: The samples of the search.
        n_classes: The number of classes.
        n_folds: The number of folds. Fewer are used if there are too few groups.
        max_lines: The largest size to try.
        ridge: The L2 penalty on the lines' coefficients.
        tolerance: What fewer lines may cost in Brier score.
    """
    samples = table.samples
    held_out, group = inner_folds(table, n_folds)
    targets = one_hot(samples.y, n_classes)
    share = samples.weight / samples.weight.sum()
    if not len(held_out):
        no_features = samples.y.new_zeros(0, 0)
        chance = share.new_full([1], 1 / n_classes)
        return Validation(lines=0, sharpness=1.0, features=no_features, accuracy=chance)

    logits, features = _held_out_logits(candidates, samples, targets, held_out, max_lines, ridge)
    prior = logits[0]  # (samples, classes), from the cards without lines
    evidence = logits - prior  # (sizes, samples, classes)
    sharpness = _best_sharpness(prior, evidence, targets, share, table.as_tensor(SHARPNESS_GRID))
    probabilities = (prior + sharpness[:, None, None] * evidence).softmax(2)

    mean_over_sizes = evidence[1:].softmax(2).mean(0)
    prior_residuals = targets - probabilities[0]
    if beats_chance(mean_over_sizes, prior_residuals, samples.y, share, group):
        brier_scores = (probabilities - targets).square().sum(2)  # (sizes, samples)
        lines = fewest_lines(brier_scores, share, group, tolerance)
    else:
        lines = 0
    accuracy = _balanced_accuracy(probabilities, samples.y, targets)
    return Validation(lines, float(sharpness[lines]), features, accuracy)


def inner_folds(table: FeatureTable, n_folds: int) -> tuple[Tensor, Tensor]:
    """Return `(folds, samples)` masks of the held-out rows, and the `(samples,)` groups that the folds keep whole.

    The groups are numbered from 0. There are no folds if the table is too small to be split.
    """
    labels = table.samples.y.cpu().numpy()
    groups = table.samples.group.cpu().numpy().copy()
    for label in np.unique(labels):
        rows = np.flatnonzero(labels == label)
        if len(np.unique(groups[rows])) == 1:
            # A class from one subject can only be validated on that subject's other stretches of time.
            stretch = np.arange(len(rows)) * n_folds // len(rows)
            groups[rows] = groups.max() + 1 + stretch

    seed = int(table.rng.integers(2**31))
    splits = stratified_folds(labels, groups, n_folds, seed)
    held_out = np.zeros((len(splits), len(labels)), dtype=bool)
    for fold, (_, test_rows) in enumerate(splits):
        held_out[fold, test_rows] = True
    _, group_numbers = np.unique(groups, return_inverse=True)
    return table.index(held_out), table.index(group_numbers)


def _training_weights(samples: Samples, targets: Tensor, held_out: Tensor) -> Tensor:
    """Return each fold's `(folds, samples)` weights, which sum to 1 and are 0 on its held-out samples."""
    weight = samples.weight * ~held_out
    # Each class keeps its whole weight in every fold, or holding a subject out would count against its class.
    class_factor = (samples.weight @ targets) / (weight @ targets).clamp_min(1e-9)  # (folds, classes)
    weight = weight * class_factor[:, samples.y]
    return weight / weight.sum(1, keepdim=True)


def _held_out_logits(
    candidates: Candidates, samples: Samples, targets: Tensor, held_out: Tensor, max_lines: int, ridge: float
) -> tuple[Tensor, Tensor]:
    """Grow one card for each fold of the `(folds, samples)` mask `held_out`.

    Returns:
        The `(sizes, samples, classes)` logits, each from the card that did not see the sample, and the
        `(folds, max_lines)` features of the cards' lines, with −1 where a card found no useful line.
    """
    weight = _training_weights(samples, targets, held_out)
    # The cards start with an intercept alone, at the classes' shares.
    design = torch.ones_like(weight)[..., None]  # (folds, samples, 1)
    coefficients = (weight @ targets + 1e-4).log()[:, None]  # (folds, 1, classes)
    available = held_out.new_ones(len(held_out), candidates.z.shape[1])  # (folds, features)

    logits = [_pool_folds(design @ coefficients, held_out)]
    line_features = []
    for _ in range(max_lines):
        best, gain = best_lines(candidates, available, design, targets, weight, coefficients, ridge)
        useful = gain > 0
        feature = candidates.feature_of(best)
        line_features.append(torch.where(useful, feature, -1))
        available &= not_redundant(candidates, feature[:, None])

        # A card that found no useful line gets a column of zeros, so that all cards keep the same shape.
        levels = candidates.levels[best] * useful[:, None]  # (folds, samples)
        design = torch.cat([design, levels[..., None]], 2)
        coefficients = newton_steps(design, targets, weight, with_new_line(coefficients), ridge)
        logits.append(_pool_folds(design @ coefficients, held_out))
    return torch.stack(logits), torch.stack(line_features, 1)


def _pool_folds(logits: Tensor, held_out: Tensor) -> Tensor:
    """Return for each sample the `(folds, samples, classes)` logits of the one fold that holds it out."""
    return (logits * held_out[..., None]).sum(0)


def _best_sharpness(prior: Tensor, evidence: Tensor, targets: Tensor, share: Tensor, factors: Tensor) -> Tensor:
    """Return for each size the one of `factors` that gives `prior + factor · evidence` the least log loss."""
    losses = []
    for factor in factors:
        log_probabilities = (prior + factor * evidence).log_softmax(2)  # (sizes, samples, classes)
        losses.append(-(log_probabilities * targets).sum(2) @ share)
    return factors[torch.stack(losses).argmin(0)]


def _balanced_accuracy(probabilities: Tensor, labels: Tensor, targets: Tensor) -> Tensor:
    """Return the mean recall of the classes that occur, for each size of `(sizes, samples, classes)` probabilities."""
    correct = (probabilities.argmax(2) == labels).float()
    recall = correct @ targets / targets.sum(0).clamp_min(1)  # (sizes, classes)
    return recall.sum(1) / targets.any(0).sum()


def _mean_and_error(values: Tensor, share: Tensor, group: Tensor) -> tuple[Tensor, Tensor]:
    """Return the weighted mean of each row of `(rows, samples)` values, and its standard error clustered by group."""
    mean = values @ share
    deviations = (values - mean[:, None]) * share
    n_groups = int(group.max()) + 1
    group_deviations = deviations.new_zeros(len(values), n_groups).index_add_(1, group, deviations)
    clustered_variance = group_deviations.square().sum(1) * n_groups / max(1, n_groups - 1)
    # A few groups can agree by luck, so the error is never less than that of independent samples.
    independent_variance = deviations.square().sum(1)
    return mean, torch.maximum(clustered_variance, independent_variance).sqrt()


def beats_chance(probabilities: Tensor, prior_residuals: Tensor, labels: Tensor, share: Tensor, group: Tensor) -> bool:
    """Return whether held-out probabilities covary with the labels by more than chance would explain.

    Args:
        probabilities: `(samples, classes)`, from the lines alone, without the classes' shares.
        prior_residuals: `(samples, classes)`, the one-hot labels less the classes' shares.
        labels: `(samples,)`, the class numbers.
        share: `(samples,)`, weights that sum to 1.
        group: `(samples,)`, the group numbers from 0.
    """
    n_classes = probabilities.shape[1]
    agreement = ((probabilities - 1 / n_classes) * prior_residuals).sum(1)
    # A cluster is one class of one group.
    clusters, cluster = (group * n_classes + labels).unique(return_inverse=True)
    covariance, error = _mean_and_error(agreement[None], share, cluster)
    # Where a subject has several classes, its own offset counts in each of them, which overstates the error instead.
    several_classes_per_group = len(clusters) >= 2 * (group.max() + 1)
    needed = STANDARD_ERRORS if several_classes_per_group else STANDARD_ERRORS_OVER_CHANCE
    return bool(covariance > error * needed)


def fewest_lines(losses: Tensor, share: Tensor, group: Tensor, tolerance: float) -> int:
    """Return the least size, from 1 on, that is shown to be as good as the largest, and is no worse than the best.

    The burden of proof is on the smaller card. With a few subjects the best size is mostly luck, and too few lines
    cost far more than too many.

    Args:
        losses: `(sizes, samples)`, each sample's held-out Brier score.
        share: `(samples,)`, weights that sum to 1.
        group: `(samples,)`, the group numbers from 0.
        tolerance: The rise in the mean loss that still counts as equally good.
    """
    behind_largest, error = _mean_and_error(losses - losses[-1], share, group)
    as_good_as_largest = behind_largest + STANDARD_ERRORS * error <= tolerance

    best_size = 1 + (losses[1:] @ share).argmin()
    behind_best, error = _mean_and_error(losses - losses[best_size], share, group)
    no_worse_than_best = behind_best - STANDARD_ERRORS * error <= tolerance

    acceptable = as_good_as_largest & no_worse_than_best
    return 1 + int(acceptable[1:].byte().argmax())
