"""Scores with intervals. A confusion matrix here has a last column for the cases that got no answer."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array

RESAMPLES = 1000


def confusion(labels: np.ndarray, predicted: np.ndarray, classes: int) -> np.ndarray:
    return _by_group(labels, predicted, np.zeros_like(labels), classes).toarray().reshape(classes, classes + 1)


def _by_group(labels: np.ndarray, predicted: np.ndarray, groups: np.ndarray, classes: int) -> coo_array:
    """A flattened confusion matrix for each group, so that a resample of groups is one matrix product."""
    cells = labels * (classes + 1) + predicted % (classes + 1)
    return coo_array((np.ones_like(labels), (groups, cells)), shape=(groups.max() + 1, classes * (classes + 1)))


def _correct(matrix: np.ndarray) -> np.ndarray:
    return np.diagonal(matrix, axis1=-2, axis2=-1)


def accuracy(matrix: np.ndarray) -> np.ndarray:
    return _correct(matrix).sum(-1) / matrix.sum((-2, -1))


def balanced_accuracy(matrix: np.ndarray) -> np.ndarray:
    """The mean sensitivity of the classes that occur."""
    totals = matrix.sum(-1)
    return (_correct(matrix) / np.maximum(totals, 1)).sum(-1) / (totals > 0).sum(-1)


def _share(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None


def per_class(matrix: np.ndarray, classes: list[str]) -> dict[str, dict[str, float | None]]:
    members, called, correct = matrix.sum(1), matrix.sum(0), _correct(matrix)
    others = matrix.sum() - members
    return {
        "sensitivity": {name: _share(correct[k], members[k]) for k, name in enumerate(classes)},
        "specificity": {name: _share(others[k] - called[k] + correct[k], others[k]) for k, name in enumerate(classes)},
    }


def scores(labels: np.ndarray, predicted: np.ndarray, groups: np.ndarray, classes: list[str]) -> dict[str, Any]:
    """An abstention counts as an error. The 95% intervals come from resampling whole groups."""
    matrix = confusion(labels, predicted, len(classes))
    numbers = np.unique(groups, return_inverse=True)[1]
    cells, count = _by_group(labels, predicted, numbers, len(classes)).T.tocsr(), numbers.max() + 1
    rng = np.random.default_rng(0)
    draws = [cells @ np.bincount(rng.integers(count, size=count), minlength=count) for _ in range(RESAMPLES)]
    resampled = np.reshape(draws, (RESAMPLES, *matrix.shape))
    result: dict[str, Any] = {"count": len(labels)}
    for score in (accuracy, balanced_accuracy):
        result[score.__name__] = float(score(matrix))
        result[f"{score.__name__}_interval"] = np.quantile(score(resampled), [0.025, 0.975]).tolist()
    answered = matrix[:, :-1]
    return result | {
        "coverage": _share(answered.sum(), len(labels)),
        "accuracy_covered": _share(answered.trace(), answered.sum()),
        **per_class(matrix, classes),
        "confusion_matrix": answered.tolist(),
        "abstained": matrix[:, -1].tolist(),
    }
