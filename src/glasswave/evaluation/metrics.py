"""The scores of a set of predictions, as metrics.json holds them.

A prediction of −1 is an abstention. A confusion matrix has a last column for the abstentions.
scikit-learn is imported inside the functions: that takes a second, and predicting needs none of it.
"""

from typing import Any

import numpy as np

from glasswave.evaluation.intervals import mean_share_interval
from glasswave.evaluation.probability_scores import probability_scores
from glasswave.training.scorer import accuracy, balanced_accuracy, confusion, correct_counts


def scores(
    labels: np.ndarray,
    predicted: np.ndarray,
    groups: np.ndarray,
    classes: list[str],
    probabilities: np.ndarray | None = None,
) -> dict[str, Any]:
    """Return all scores of the predictions. A score that is undefined is None.

    An abstention counts as an error, except in the scores of the probabilities, which leave it out.

    Args:
        labels, predicted: `(windows,)`, the true and the predicted class. Rows may be recordings or subjects too.
        groups: `(windows,)`, the subjects or recordings that the intervals resample.
        classes: The names of the classes.
        probabilities: `(windows, classes)`, for AUC, Brier score and calibration error.
    """
    matrix = confusion(labels, predicted, len(classes))
    correct = predicted == labels
    result: dict[str, Any] = {
        "count": len(labels),
        "accuracy": float(accuracy(matrix)),
        "accuracy_interval": mean_share_interval(correct, np.zeros_like(labels), groups),
        "balanced_accuracy": float(balanced_accuracy(matrix)),
        "balanced_accuracy_interval": mean_share_interval(correct, labels, groups),
        "kappa": kappa(labels, predicted),
        "macro_f1": macro_f1(labels, predicted),
    }
    if probabilities is not None:
        answered = predicted >= 0
        result |= probability_scores(labels[answered], probabilities[answered])
    answered_matrix = matrix[:, :-1]
    return result | {
        "coverage": _share(answered_matrix.sum(), len(labels)),
        "accuracy_covered": _share(answered_matrix.trace(), answered_matrix.sum()),
        **per_class(matrix, classes),
        "confusion_matrix": answered_matrix.tolist(),
        "abstained": matrix[:, -1].tolist(),
    }


def per_class(matrix: np.ndarray, classes: list[str]) -> dict[str, dict[str, float | None]]:
    """Return the sensitivity and the specificity of each class, from a confusion matrix."""
    positives = matrix.sum(1)
    negatives = matrix.sum() - positives
    true_positives = correct_counts(matrix)
    false_positives = matrix.sum(0)[: len(classes)] - true_positives
    true_negatives = negatives - false_positives
    return {
        "sensitivity": {name: _share(true_positives[k], positives[k]) for k, name in enumerate(classes)},
        "specificity": {name: _share(true_negatives[k], negatives[k]) for k, name in enumerate(classes)},
    }


def kappa(labels: np.ndarray, predicted: np.ndarray) -> float | None:
    """Return Cohen's kappa. With one true class it would be 0 whatever the answers, so it is None."""
    from sklearn.metrics import cohen_kappa_score

    if len(np.unique(labels)) < 2:
        return None
    return float(cohen_kappa_score(labels, predicted))


def macro_f1(labels: np.ndarray, predicted: np.ndarray) -> float:
    """Return the mean F1 score of the classes that occur or are predicted."""
    from sklearn.metrics import f1_score

    classes = np.union1d(labels, predicted[predicted >= 0])
    return float(f1_score(labels, predicted, labels=classes, average="macro"))


def _share(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None
