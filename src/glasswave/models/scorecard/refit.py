"""Fitting a given card again: its calibration, its points, or its cuts.

All of it works on the few columns that the card reads, in NumPy and float64, so no result depends on the device.

A line's points follow each bin's *evidence*: the log of how much likelier each class is to fall into that bin,
smoothed to a trend or a hump. The joint fit only gives every line a weight of 0 or more, so no line can be turned
against its own trend.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression, minimize
from scipy.special import log_softmax, xlogy

MAX_POINTS = 9
# The unit is a multiple of this, as on a card that the search found. All sums are then exact.
UNIT_RESOLUTION = 2**-10
# The unit of a card whose total never varies, whose start alone must show how common each class is.
CONSTANT_CARD_UNIT = 0.25
# A coarse score of two classes may need its threshold between two totals. The start takes the first of these steps
# that costs no more log loss than this.
START_STEPS = (1, 0.5, 0.25)
START_STEP_TOLERANCE = 0.005
# The limits of the factor by which the inner folds scale the log odds.
SHARPNESS_RANGE = (1 / 16, 2)

# The share of a bin's samples that also counts in each neighbour, so that an empty bin follows its neighbours.
NEIGHBOUR_SHARE = 0.03
# Added to each class's share in a bin, which bounds the evidence.
SHARE_FLOOR = 0.01
# A row of points may turn once, if that explains this much more of its evidence's variance than a trend does.
HUMP_ADVANTAGE = 0.3

CUT_CANDIDATES = 40
# The least share of the samples in a bin. Smaller bins would follow single subjects.
MIN_BIN_SHARE = 0.1
MAX_CUT_DIGITS = 6


class Labels(NamedTuple):
    """The `(samples, classes)` one-hot `targets`, and the `(samples,)` weights `share`, which sum to 1."""

    targets: np.ndarray
    share: np.ndarray

    def without(self, held_out: np.ndarray) -> "Labels":
        """Return the labels outside the mask. Each class keeps its whole weight, if it has a sample left."""
        targets = self.targets[~held_out]
        share = self.share[~held_out]
        class_factor = (self.share @ self.targets) / np.maximum(share @ targets, 1e-12)
        share = share * (targets @ class_factor)
        return Labels(targets, share / share.sum())

    def log_loss(self, logits: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the log loss, and its gradient by the logits.

        The targets are smoothed by one sample's worth, as in Platt scaling. A few samples that the card separates
        would otherwise make it certain.
        """
        n_samples, n_classes = self.targets.shape
        smoothing = n_classes**2 / (n_samples + n_classes**2)
        targets = (1 - smoothing) * self.targets + smoothing * (self.share @ self.targets + 1e-3) / (
            1 + n_classes / 1e3
        )
        log_probabilities = log_softmax(logits, 1)
        loss = -self.share @ (targets * log_probabilities).sum(1)
        return float(loss), self.share[:, None] * (np.exp(log_probabilities) - targets)


def fit_weights(terms: np.ndarray, labels: Labels, ridge: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """Fit `logits = Σ_t weight_t · terms[t] + intercept`, with no weight below 0.

    `terms` is `(terms, samples, classes)`. The result is the `(terms,)` weights and the `(classes,)` intercept.
    """
    n_terms, _, n_classes = terms.shape
    # On standardised terms, the fit is the same whether a line gives 3 points or 300.
    means = labels.share @ terms  # (terms, classes)
    spreads = np.array([spread(term, labels.share) for term in terms])
    scales = np.divide(1, spreads, out=np.zeros(n_terms), where=spreads > 1e-9)
    standard = (terms - means[:, None]) * scales[:, None, None]

    def objective(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        weights, intercept = np.split(parameters, [n_terms])
        loss, errors = labels.log_loss(np.tensordot(weights, standard, 1) + intercept)
        gradient = np.concatenate([np.tensordot(standard, errors, 2) + ridge * weights, errors.sum(0)])
        return loss + ridge / 2 * weights @ weights, gradient

    bounds = [(0, None)] * n_terms + [(None, None)] * n_classes
    start = np.zeros(n_terms + n_classes)
    best = minimize(objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"gtol": 1e-7}).x
    weights = best[:n_terms] * scales
    return weights, best[n_terms:] - weights @ means


def spread(logits: np.ndarray, share: np.ndarray) -> float:
    """Return how much `(samples, classes)` log odds vary between samples, as a root mean square."""
    centred = logits - logits.mean(1, keepdims=True)
    return float(np.sqrt(share @ np.square(centred - share @ centred).sum(1)))


def calibrate(totals: np.ndarray, labels: Labels, unit: float | None = None) -> tuple[np.ndarray, float]:
    """Return the start and the unit that calibrate `(samples, classes)` totals. A given `unit` is only rounded."""
    if unit is None:
        unit = float(fit_weights(totals[None], labels)[0][0])
    if spread(totals, labels.share) < 1e-9:
        unit = CONSTANT_CARD_UNIT
    unit = max(1, round(unit / UNIT_RESOLUTION)) * UNIT_RESOLUTION

    def objective(intercept: np.ndarray) -> tuple[float, np.ndarray]:
        loss, errors = labels.log_loss(unit * totals + intercept)
        return loss, errors.sum(0)

    best = minimize(objective, -unit * (labels.share @ totals), jac=True, method="L-BFGS-B", options={"gtol": 1e-7})
    # Only differences between classes count. The first of two classes starts at 0, and of more classes the lowest.
    is_binary = len(best.x) == 2
    exact = (best.x - (best.x[0] if is_binary else best.x.min())) / unit
    for step in START_STEPS if is_binary else START_STEPS[:1]:
        start = np.round(exact / step) * step + 0.0  # Adding 0.0 turns −0.0 into 0.0.
        if objective(unit * start)[0] <= best.fun + START_STEP_TOLERANCE:
            break
    return start, unit


def earned(values: np.ndarray, cuts: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the `(lines, samples, classes)` points that `(samples, lines)` values earn.

    `cuts` is `(lines, cuts)`, padded with infinity, and `points` is `(lines, cuts + 1, classes)`.
    """
    return points[np.arange(len(cuts))[:, None], _bins(values, cuts)]


def _bins(values: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """Return the bin of each value, `(lines, samples)`."""
    return (values.T[:, :, None] > cuts[:, None]).sum(2)


def _class_weights_in(bins: np.ndarray, n_bins: int, labels: Labels) -> np.ndarray:
    """Return the weight of each class in each bin, `(lines, bins, classes)`, from `(lines, samples)` bins."""
    weights = np.zeros((len(bins), n_bins, labels.targets.shape[1]))
    np.add.at(weights, (np.arange(len(bins))[:, None], bins, labels.targets.argmax(1)), labels.share)
    return weights


def fit_log_odds(values: np.ndarray, cuts: np.ndarray, labels: Labels, ridge: float) -> np.ndarray:
    """Return the `(lines, bins, classes)` log odds of the bins: each line's evidence, times its weight.

    Of two classes, only the second gets any.
    """
    n_bins = cuts.shape[1] + 1
    weights = _class_weights_in(_bins(values, cuts), n_bins, labels)
    class_totals = labels.share @ labels.targets
    # A class that the fold lacks is taken to lie where all samples do.
    shares = np.where(class_totals > 0, weights / np.maximum(class_totals, 1e-12), weights.sum(2, keepdims=True))
    distance = np.abs(np.arange(n_bins)[:, None] - np.arange(n_bins))
    smoothed = NEIGHBOUR_SHARE**distance @ shares
    evidence = np.log(smoothed + SHARE_FLOOR + 1 / len(values))

    # What all classes get in a bin changes nothing. Taking off the median leaves most of them without points.
    evidence -= evidence[..., :1] if len(class_totals) == 2 else np.median(evidence, 2, keepdims=True)
    bin_shares = weights.sum(2)  # (lines, bins)
    is_empty = bin_shares == 0
    for line, label in np.ndindex(len(cuts), len(class_totals)):
        filled = ~is_empty[line]
        evidence[line, filled, label] = _trend_or_hump(evidence[line, filled, label], bin_shares[line, filled])

    # A bin without samples says nothing, and takes the evidence of the nearest that has some.
    nearest = np.where(is_empty[:, None], n_bins, distance).argmin(2)
    evidence = np.take_along_axis(evidence, nearest[:, :, None], 1)

    line_weights, _ = fit_weights(earned(values, cuts, evidence), labels, ridge)
    return line_weights[:, None, None] * evidence


def _trend_or_hump(row: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Return the nearest row that only rises or only falls, or one that turns once if that is much nearer."""
    shapes = []
    for rises_first, turn in product((True, False), range(len(row))):
        before = isotonic_regression(row[:turn], weights=share[:turn], increasing=rises_first).x if turn else []
        after = isotonic_regression(row[turn:], weights=share[turn:], increasing=not rises_first).x
        shapes.append(np.concatenate([before, after]))
    has_turn = np.tile(np.arange(len(row)) > 0, 2)
    variance = share @ np.square(row - share @ row)
    errors = np.square(np.array(shapes) - row) @ share + HUMP_ADVANTAGE * variance * has_turn
    return shapes[errors.argmin()]


def whole_points(log_odds: np.ndarray) -> np.ndarray:
    """Round `(lines, bins, classes)` log odds to points from 0 to 9."""
    relative = log_odds - log_odds.min(1, keepdims=True)
    return np.round(MAX_POINTS * relative / max(relative.max(), 1e-6))


def fit_cuts(values: np.ndarray, n_cuts: np.ndarray, labels: Labels) -> np.ndarray:
    """Return up to `n_cuts` short cuts for each line, `(lines, cuts)`, padded with infinity.

    The cuts are added one by one, each where it leaves the classes in the line's bins least mixed.
    """
    candidates = _short_candidates(values, labels.share)  # (lines, candidates)
    n_lines, n_candidates = candidates.shape
    weights = _class_weights_in(_bins(values, candidates), n_candidates + 1, labels)
    # The edges are the two ends of the line, with the candidates between them.
    below = np.pad(weights.cumsum(1), [(0, 0), (1, 0), (0, 0)])  # (lines, edges, classes)
    edges = np.arange(n_candidates + 2)
    is_chosen = np.tile(np.isin(edges, edges[[0, -1]]), (n_lines, 1))
    lines = np.arange(n_lines)
    # A rare class must be able to get a bin to itself.
    class_totals = labels.share @ labels.targets
    min_share = np.minimum(min(MIN_BIN_SHARE, class_totals[class_totals > 0].min() / 2), 0.5 / (n_cuts + 1))

    for added in range(n_cuts.max()):
        previous = np.maximum.accumulate(np.where(is_chosen, edges, 0), 1)
        following = np.minimum.accumulate(np.where(is_chosen, edges, edges[-1])[:, ::-1], 1)[:, ::-1]
        left = below - below[lines[:, None], previous]
        right = below[lines[:, None], following] - below
        gain = _entropy(left + right) - _entropy(left) - _entropy(right)  # (lines, edges)
        allowed = np.minimum(left.sum(2), right.sum(2)) >= min_share[:, None]
        best = np.where(allowed, gain, -1).argmax(1)
        takes_cut = allowed.any(1) & (added < n_cuts)
        is_chosen[lines[takes_cut], best[takes_cut]] = True

    is_cut = is_chosen[:, 1:-1]
    # A measure that hardly varies still keeps its line.
    is_cut[~is_cut.any(1), n_candidates // 2] = True
    return np.sort(np.where(is_cut, candidates, np.inf), 1)[:, : n_cuts.max()]


def _entropy(weights: np.ndarray) -> np.ndarray:
    """Return the entropy of the classes' weights on the last axis, times their sum."""
    weights = np.maximum(weights, 0)
    total = weights.sum(-1)
    return xlogy(total, total) - xlogy(weights, weights).sum(-1)


def _short_candidates(values: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Return `(lines, candidates)` rising cuts: one between each two neighbouring quantiles, with few digits."""
    levels = (np.arange(CUT_CANDIDATES) + 0.5) / CUT_CANDIDATES
    quantiles = np.quantile(values, levels, axis=0, weights=share, method="inverted_cdf").T
    middles = (quantiles[:, 1:] + quantiles[:, :-1]) / 2
    digits = np.arange(MAX_CUT_DIGITS)[:, None, None]
    last_place = 10.0 ** (np.floor(np.log10(np.maximum(np.abs(middles), 1e-30))) - digits)
    rounded = np.round(middles / last_place) * last_place  # (digits, lines, candidates)
    acceptable = np.abs(rounded - middles) <= 0.4 * np.diff(quantiles)
    acceptable |= np.isclose(rounded, middles, rtol=1e-6, atol=0)
    acceptable[-1] = True
    return np.sort(np.take_along_axis(rounded, acceptable.argmax(0)[None], 0)[0] + 0.0, 1)


def merge_equal_bins(cuts: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Drop the cuts at which no points change, except the first of a line that would have none left."""
    steps = np.diff(points, axis=1)
    kept = steps.any(2) & np.isfinite(cuts)
    kept[~kept.any(1), 0] = True
    cuts = np.where(kept, cuts, np.inf)
    order = np.argsort(cuts, 1, kind="stable")
    steps = np.take_along_axis(steps * kept[..., None], order[..., None], 1)
    return np.take_along_axis(cuts, order, 1), np.concatenate([points[:, :1], steps], 1).cumsum(1)
