"""How many lines a card gets, judged by the held-out samples of the inner folds.

The size at which a few subjects score best is mostly luck. So a card has the usual size for its number of classes,
unless the folds clearly show that it needs more lines, does as well with fewer, or knows nothing.
"""

import torch
from torch import Tensor

from glasswave.models.head import one_hot

USUAL_LINES_FOR_TWO_CLASSES = 7
LINES_PER_FURTHER_CLASS = 2
# Each of these is a number of standard errors, over groups unless it says otherwise.
# To show that a larger card is better, or that a card beats chance where subjects have several classes.
STANDARD_ERRORS = 2.0
# To beat chance where each subject has one class. The folds share training data, so the error looks too small.
STANDARD_ERRORS_OVER_CHANCE = 2.5
# Over windows, to beat chance where subjects have several classes. Either of two tests may pass there, so noise passes
# more often.
STANDARD_ERRORS_OF_WINDOWS = 3.0
# To show that a smaller card is as good. Too few lines cost far more than too many.
STANDARD_ERRORS_FOR_FEWER = 3.0
# To keep a special kind of measure, which most folds must also have chosen.
STANDARD_ERRORS_FOR_A_KIND = 0.5
# How often the t test within groups may take noise for an effect.
FALSE_POSITIVE_RATE = 0.015


def usual_lines(n_classes: int) -> int:
    """Return the size of a card whose inner folds show no reason for another."""
    return USUAL_LINES_FOR_TWO_CLASSES + LINES_PER_FURTHER_CLASS * (n_classes - 2)


def mean_and_error(values: Tensor, share: Tensor, group: Tensor) -> tuple[Tensor, Tensor]:
    """Return the weighted mean of each row of `(rows, samples)` values, and its standard error clustered by group."""
    mean = values @ share
    deviations = (values - mean[:, None]) * share
    n_groups = int(group.max()) + 1
    group_deviations = deviations.new_zeros(len(values), n_groups).index_add_(1, group, deviations)
    clustered_variance = group_deviations.square().sum(1) * n_groups / max(1, n_groups - 1)
    # A few groups can agree by luck, so the error is never less than that of independent samples.
    independent_variance = deviations.square().sum(1)
    return mean, torch.maximum(clustered_variance, independent_variance).sqrt()


def is_better(losses: Tensor, other_losses: Tensor, share: Tensor, group: Tensor) -> bool:
    """Return whether `(samples,)` losses are below the others by over `STANDARD_ERRORS_FOR_A_KIND` standard errors."""
    lead, error = mean_and_error((other_losses - losses)[None], share, group)
    return bool(lead > STANDARD_ERRORS_FOR_A_KIND * error)


def beats_chance(probabilities: Tensor, labels: Tensor, share: Tensor, group: Tensor) -> bool:
    """Return whether held-out probabilities covary with the labels by more than chance would explain.

    Args:
        probabilities: `(samples, classes)`, from the lines alone, without the classes' shares.
        labels: `(samples,)`, the class numbers.
        share: `(samples,)`, weights that sum to 1.
        group: `(samples,)`, the group numbers from 0.
    """
    n_classes = probabilities.shape[1]
    n_groups = int(group.max()) + 1
    targets = one_hot(labels, n_classes)
    # A cluster is one class of one group.
    clusters, cluster = (group * n_classes + labels).unique(return_inverse=True)
    agreement = ((probabilities - 1 / n_classes) * (targets - share @ targets)).sum(1)
    covariance, error = mean_and_error(agreement[None], share, cluster)
    if len(clusters) < 2 * n_groups:
        return bool(covariance > STANDARD_ERRORS_OVER_CHANCE * error)
    # Where a subject has several classes, its own offset counts in each of them, which overstates the error instead.
    is_clear_between = bool(covariance > STANDARD_ERRORS * error)

    # Subtracting each subject's mean reveals small effects, such as an evoked response.
    agreement = (_within_groups(probabilities, share, group) * _within_groups(targets, share, group)).sum(1)
    covariance, error = mean_and_error(agreement[None], share, group)
    is_clear_within = bool(covariance > _critical_t(n_groups) * error)
    independent_error = ((agreement - covariance) * share).norm()
    return (is_clear_between or is_clear_within) and bool(covariance > STANDARD_ERRORS_OF_WINDOWS * independent_error)


def _critical_t(n_groups: int) -> float:
    """Return the critical value of a one-sided t test over the groups."""
    # Predicting needs no SciPy, and starts sooner without it.
    from scipy.special import stdtrit

    return float(stdtrit(max(1, n_groups - 1), 1 - FALSE_POSITIVE_RATE))


def _within_groups(values: Tensor, share: Tensor, group: Tensor) -> Tensor:
    """Return `(samples, classes)` values less the weighted mean of their group."""
    weighted = torch.cat([values * share[:, None], share[:, None]], 1)
    totals = weighted.new_zeros(int(group.max()) + 1, weighted.shape[1]).index_add_(0, group, weighted)
    means = totals[:, :-1] / totals[:, -1:].clamp_min(1e-12)
    return values - means[group]


def chosen_size(losses: Tensor, share: Tensor, group: Tensor, usual: int, tolerance: float) -> int:
    """Return the number of lines, from 1 on.

    Args:
        losses: `(sizes, samples)`, each sample's held-out Brier score, for the sizes from 0 on.
        share: `(samples,)`, weights that sum to 1.
        group: `(samples,)`, the group numbers from 0.
        usual: The size to keep unless another is shown to be right; at most the largest size.
        tolerance: The rise in the mean loss that still counts as equally good.
    """
    mean_losses = losses @ share
    best_size = usual + mean_losses[usual:].argmin()
    behind_best, error = mean_and_error(losses[usual:] - losses[best_size], share, group)
    clearly_worse = behind_best - STANDARD_ERRORS * error > tolerance
    if clearly_worse[0]:
        return usual + int(clearly_worse.byte().argmin())

    # Where the card knows little, all sizes have much the same loss. So the tolerance shrinks with its skill.
    skill = (1 - mean_losses[usual] / mean_losses[0]).clamp_min(0)
    behind_usual, error = mean_and_error(losses[1 : usual + 1] - losses[usual], share, group)
    as_good = behind_usual + STANDARD_ERRORS_FOR_FEWER * error <= tolerance * skill**2
    return 1 + int(as_good.byte().argmax())
