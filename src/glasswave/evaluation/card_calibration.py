"""What a point of a card is worth when the card is added up on a recording's medians.

A card separates its own training recordings far better than new ones, so a fit to their totals would be overconfident.
The card's unit for windows, however, has been calibrated on held-out groups. The training data is therefore only asked
how much surer a recording's total is than a window's: both are fitted alike, and their optimism largely cancels.
"""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax

# The digits of the unit, all of which are printed.
DIGITS = 3
# A fit looks this far on either side of the card's own unit.
MAX_FACTOR = 64.0


def recording_unit(
    window_unit: float,
    *,
    window_totals: np.ndarray,
    recording_totals: np.ndarray,
    labels: np.ndarray,
    recordings: np.ndarray,
    groups: np.ndarray,
    balanced: bool,
) -> float:
    """Return the log odds of one point on a recording's medians, from the card's training data.

    Args:
        window_unit: The log odds of one point in a window, calibrated for new groups.
        window_totals: `(windows, classes)`, the card's totals for each window.
        recording_totals: `(recordings, classes)`, its totals for each recording's medians.
        labels: `(windows,)`, the classes. All windows of a recording have the same.
        recordings: `(windows,)`, each window's row in `recording_totals`.
        groups: `(windows,)`, the subjects, or else the recordings.
        balanced: Whether the probabilities take the classes to be equally common.
    """
    _, first_windows, window_counts = np.unique(recordings, return_index=True, return_counts=True)
    recording_labels = labels[first_windows]
    targets = _cautious_targets(recording_labels, groups[first_windows], n_classes=window_totals.shape[1])
    weights = 1 / np.bincount(recording_labels)[recording_labels] if balanced else np.ones(len(targets))

    for_recordings = _best_factor(window_unit * recording_totals, targets, weights)
    for_windows = _best_factor(window_unit * window_totals, targets[recordings], (weights / window_counts)[recordings])
    return float(f"{window_unit * for_recordings / for_windows:.{DIGITS}g}")


def _cautious_targets(labels: np.ndarray, groups: np.ndarray, n_classes: int) -> np.ndarray:
    """Return `(recordings, classes)` targets that are only as sure as the number of groups in each class allows.

    This is Laplace's rule of succession, as in Platt scaling. It keeps a fit to perfectly separated totals finite.
    """
    group_counts = np.array([len(np.unique(groups[labels == label])) for label in range(n_classes)])
    evidence = group_counts[labels, None]  # (recordings, 1)
    return (evidence * np.eye(n_classes)[labels] + 1) / (evidence + n_classes)


def _best_factor(logits: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> float:
    """Return the factor on `(rows, classes)` logits that gives the least weighted cross-entropy."""

    def loss(log_factor: float) -> float:
        log_probabilities = log_softmax(np.exp(log_factor) * logits, axis=1)
        return -float(weights @ (targets * log_probabilities).sum(1))

    limit = np.log(MAX_FACTOR)
    return float(np.exp(minimize_scalar(loss, bounds=(-limit, limit), method="bounded").x))
