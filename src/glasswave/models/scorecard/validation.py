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
from glasswave.models.scorecard.redundancy import not_redundant
from glasswave.models.scorecard.search import LineSearch, newton_steps, with_new_line
from glasswave.models.scorecard.sizing import beats_chance, chosen_size, is_better, usual_lines
from glasswave.models.scorecard.special_kinds import special_kinds, used_by_most
from glasswave.models.table import FeatureTable, Samples

# The factors on a card's log odds that calibration chooses from: 25 from 1/16 to 4.
SHARPNESS_GRID = 2 ** np.linspace(-4, 2, 25)
# The final card has more subjects than the inner ones, keeps to their agreed lines and is tuned, so it is surer.
FINAL_CARD_SHARPNESS = 1.15


class Validation(NamedTuple):
    """What the inner folds found.

    Attributes:
        lines: The number of lines that the card should have; only the required ones if no card beats chance.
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
    required: list[int],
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
        required: The features of every card's first lines.
    """
    samples = table.samples
    held_out, group = inner_folds(table, n_folds)
    targets = one_hot(samples.y, n_classes)
    share = samples.weight / samples.weight.sum()
    if not len(held_out):
        no_features = samples.y.new_zeros(0, 0)
        chance = share.new_full([1], 1 / n_classes)
        return Validation(lines=len(required), sharpness=1.0, features=no_features, accuracy=chance)

    search = LineSearch(candidates, targets, _training_weights(samples, targets, held_out), ridge)
    usual = min(usual_lines(n_classes), max_lines)

    def cards_without(barred: Tensor) -> _FoldCards:
        logits, features = _held_out_logits(search, held_out, ~barred, max_lines, required)
        return _calibrated(logits, features, targets, share, table.as_tensor(SHARPNESS_GRID))

    # A special kind of measure stays only if the cards do worse without it.
    kinds = special_kinds(table.columns, share.device)
    barred = kinds.new_zeros(len(table.columns))
    cards = cards_without(barred)
    for kind in kinds:
        if used_by_most(kind[None], cards.features[:, len(required) : usual]):
            others = cards_without(barred | kind)
            if not is_better(cards.brier_scores[usual], others.brier_scores[usual], share, group):
                barred = barred | kind
                cards = others

    lines = len(required)
    if beats_chance(cards.mean_evidence, samples.y, share, group):
        lines = max(lines, chosen_size(cards.brier_scores, share, group, usual, tolerance))
    accuracy = _balanced_accuracy(cards.probabilities, samples.y, targets)
    return Validation(lines, FINAL_CARD_SHARPNESS * float(cards.sharpness[lines]), cards.features, accuracy)


class _FoldCards(NamedTuple):
    """The inner folds' cards of every size, and what they say of their held-out samples.

    Attributes:
        features: `(folds, lines)`, as in `Validation`.
        sharpness: `(sizes,)`, the factors that calibrate the log odds.
        probabilities: `(sizes, samples, classes)`, calibrated.
        brier_scores: `(sizes, samples)`, of those probabilities.
        mean_evidence: `(samples, classes)`, the probabilities from the lines alone, averaged over the sizes.
    """

    features: Tensor
    sharpness: Tensor
    probabilities: Tensor
    brier_scores: Tensor
    mean_evidence: Tensor


def _calibrated(logits: Tensor, features: Tensor, targets: Tensor, share: Tensor, factors: Tensor) -> _FoldCards:
    """Calibrate the result of `_held_out_logits` by one of the `factors` for each size, and score it."""
    prior = logits[0]  # (samples, classes), from the cards without lines
    evidence = logits - prior  # (sizes, samples, classes)
    sharpness = _best_sharpness(prior, evidence, targets, share, factors)
    probabilities = (prior + sharpness[:, None, None] * evidence).softmax(2)
    brier_scores = (probabilities - targets).square().sum(2)
    return _FoldCards(features, sharpness, probabilities, brier_scores, evidence[1:].softmax(2).mean(0))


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
    search: LineSearch, held_out: Tensor, allowed: Tensor, max_lines: int, required: list[int]
) -> tuple[Tensor, Tensor]:
    """Grow one card for each fold of the `(folds, samples)` mask `held_out`, from the `(features,)` mask `allowed`.

    Returns:
        The `(sizes, samples, classes)` logits, each from the card that did not see the sample, and the
        `(folds, max_lines)` features of the cards' lines, with −1 where a card found no useful line.
    """
    candidates = search.candidates
    targets = search.targets
    weight = search.weight
    # The cards start with an intercept alone, at the classes' shares.
    design = torch.ones_like(weight)[..., None]  # (folds, samples, 1)
    coefficients = (weight @ targets + 1e-4).log()[:, None]  # (folds, 1, classes)
    trends = coefficients[:, :0]  # (folds, lines, classes)
    available = allowed.repeat(len(held_out), 1)  # (folds, features)

    logits = [_pool_folds(design @ coefficients, held_out)]
    line_features = []
    for line in range(max_lines):
        is_required = line < len(required)
        best, trend, gain = (
            search.on_feature(required[line]) if is_required else search.best(available, design, coefficients)
        )
        useful = gain > 0
        feature = candidates.feature_of(best)
        line_features.append(torch.where(useful, feature, -1))
        available &= not_redundant(candidates, feature[:, None])

        # A card that found no useful line gets a column of zeros, so that all cards keep the same shape.
        levels = candidates.levels(best) * useful[:, None]  # (folds, samples)
        design = torch.cat([design, levels[..., None]], 2)
        trends = torch.cat([trends, trend[:, None]], 1)
        coefficients = newton_steps(design, targets, weight, with_new_line(coefficients), search.ridge, trends)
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
