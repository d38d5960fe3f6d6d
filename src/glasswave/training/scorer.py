"""The scores that early stopping logs. A confusion matrix has a last column for the samples that got no answer."""

import numpy as np
from scipy.sparse import coo_array


def confusion(labels: np.ndarray, predicted: np.ndarray, classes: int) -> np.ndarray:
    """Return the `(classes, classes + 1)` confusion matrix, with the true classes in its rows."""
    return confusion_by_group(labels, predicted, np.zeros_like(labels), classes).toarray().reshape(classes, classes + 1)


def confusion_by_group(labels: np.ndarray, predicted: np.ndarray, groups: np.ndarray, classes: int) -> coo_array:
    """Return a flattened confusion matrix for each group, so that a resample of groups is one matrix product."""
    cells = labels * (classes + 1) + predicted % (classes + 1)
    return coo_array((np.ones_like(labels), (groups, cells)), shape=(groups.max() + 1, classes * (classes + 1)))


def correct_counts(matrix: np.ndarray) -> np.ndarray:
    return np.diagonal(matrix, axis1=-2, axis2=-1)


def accuracy(matrix: np.ndarray) -> np.ndarray:
    return correct_counts(matrix).sum(-1) / matrix.sum((-2, -1))


def balanced_accuracy(matrix: np.ndarray) -> np.ndarray:
    """Return the mean sensitivity of the classes that occur."""
    totals = matrix.sum(-1)
    return (correct_counts(matrix) / np.maximum(totals, 1)).sum(-1) / (totals > 0).sum(-1)
