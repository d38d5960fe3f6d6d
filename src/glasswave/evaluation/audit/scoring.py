"""A linear classifier in closed form, fitted to many sets of labels at once."""

import math

import numpy as np
import torch
from torch import Tensor

from glasswave.models.holdout import Split

RIDGE = 0.05
# The share of each column's values that is clipped at either end.
CLIPPED_SHARE = 0.01
# The most elements in an intermediate tensor.
BATCH_CELLS = 2**23


def balanced_accuracies(measures: list[np.ndarray], label_sets: np.ndarray, splits: list[Split]) -> np.ndarray:
    """Return the `(measures, label sets)` balanced accuracies, pooled over the test rows of all splits.

    A row goes to the class whose training mean is nearest after whitening, which for two classes is Fisher's
    discriminant with equal priors. A row counts as often as it is tested.

    Args:
        measures: The `(rows, columns)` values of each nuisance.
        label_sets: `(label sets, rows)`, the true labels and their permutations.
        splits: The training and test rows of each fold.
    """
    n_sets = len(label_sets)
    n_classes = int(label_sets.max()) + 1
    labels = torch.from_numpy(label_sets).long()
    batches = torch.arange(n_sets).chunk(math.ceil(label_sets.size * n_classes / BATCH_CELLS))
    n_correct = torch.zeros(len(measures), n_sets, n_classes)
    n_tested = torch.zeros(n_sets, n_classes)
    for train, test in splits:
        whitened = [_whitened(values.astype(float), train) for values in measures]
        for batch in batches:
            train_labels = labels[batch].index_select(1, torch.from_numpy(train))
            test_labels = labels[batch].index_select(1, torch.from_numpy(test))
            in_class = torch.zeros(len(batch), n_classes, len(train)).scatter_(1, train_labels[:, None], 1.0)
            class_sizes = in_class.sum(2, keepdim=True)
            zeros = torch.zeros(len(batch), n_classes)
            n_tested[batch] += zeros.scatter_add(1, test_labels, torch.ones(test_labels.shape))
            for index, z in enumerate(whitened):
                means = in_class @ z[train] / class_sizes.clamp_min(1)  # (label sets, classes, columns)
                # The nearest mean m has the greatest m·z − |m|²/2. A class without training rows never wins.
                half_norms = (means.square().sum(2, keepdim=True) / 2).masked_fill(class_sizes == 0, math.inf)
                predicted = (means @ z[test].T - half_norms).max(1).indices  # (label sets, test rows)
                n_correct[index, batch] += zeros.scatter_add(1, test_labels, (predicted == test_labels).float())
    return (n_correct.double() / n_tested).nanmean(2).numpy()


def _whitened(values: np.ndarray, train: np.ndarray) -> Tensor:
    """Clip, standardise and decorrelate the `(rows, columns)` values, by the statistics of the training rows.

    No label is used, so all sets of labels share this work.
    """
    low, high = np.quantile(values[train], [CLIPPED_SHARE, 1 - CLIPPED_SHARE], axis=0)
    # Clipping tames artifacts, but would erase a column that is rarely set.
    clipped = np.where(low < high, values.clip(low, high), values)
    z = (clipped - clipped[train].mean(0)) / _column_scale(clipped[train])
    variances, axes = np.linalg.eigh(z[train].T @ z[train] / len(train))
    return torch.from_numpy(z @ (axes / np.sqrt(variances + RIDGE))).float()


def strongest_column(values: np.ndarray, labels: np.ndarray) -> int:
    """Return the column whose class means lie furthest apart, relative to its standard deviation."""
    class_means = np.array([values[labels == label].mean(0) for label in np.unique(labels)])
    return int(np.argmax(class_means.std(0) / _column_scale(values)))


def _column_scale(values: np.ndarray) -> np.ndarray:
    """Return each column's standard deviation, or infinity for a constant column, so that dividing by it gives 0."""
    return np.where(np.ptp(values, axis=0) > 0, values.std(0), np.inf)
