"""Scores of the probabilities: how well they rank the windows, and how well they are calibrated.

`labels` is `(windows,)`, and `probabilities` is `(windows, classes)`.
scikit-learn is imported inside the functions: that takes a second, and predicting needs none of it.
"""

from typing import NamedTuple

import numpy as np

BINS = 10


class Reliability(NamedTuple):
    """A reliability curve, with an entry for each bin that is not empty.

    Attributes:
        stated: The mean probability of the likeliest class.
        observed: The share of the windows in which that class was the true one.
        counts: The number of windows.
    """

    stated: np.ndarray
    observed: np.ndarray
    counts: np.ndarray


def probability_scores(labels: np.ndarray, probabilities: np.ndarray) -> dict[str, float | None]:
    """Return the AUC, the Brier score and the calibration error. Without windows, each is None."""
    if not len(labels):
        return {"auc": None, "brier": None, "calibration_error": None}
    return {
        "auc": auc(labels, probabilities),
        "brier": brier(labels, probabilities),
        "calibration_error": calibration_error(labels, probabilities),
    }


def class_auc(in_class: np.ndarray, score: np.ndarray) -> float:
    """Return the area under the ROC curve of one class, whose windows the mask `in_class` marks."""
    from sklearn.metrics import roc_auc_score

    return float(roc_auc_score(in_class, score))


def auc(labels: np.ndarray, probabilities: np.ndarray) -> float | None:
    """Return the mean one-against-the-rest AUC of the classes that occur, or None if only one does."""
    present = np.unique(labels)
    if len(present) < 2:
        return None
    # Near 1, float32 ties what the other column still tells apart, so two classes have one curve: the second's.
    scored = present[1:] if probabilities.shape[1] == 2 else present
    return float(np.mean([class_auc(labels == k, probabilities[:, k]) for k in scored]))


def brier(labels: np.ndarray, probabilities: np.ndarray) -> float:
    """Return the Brier score, which runs from 0 to 1 for two classes, and from 0 to 2 for more."""
    from sklearn.metrics import brier_score_loss

    # Rows that were computed in float32 sum to 1 less exactly than scikit-learn asks of float64.
    normalised = probabilities / probabilities.sum(1, keepdims=True, dtype=float)
    return float(brier_score_loss(labels, normalised, labels=np.arange(probabilities.shape[1])))


def reliability(labels: np.ndarray, probabilities: np.ndarray) -> Reliability:
    """Return the reliability curve of each window's likeliest class, in equally wide bins of its probability.

    scikit-learn's `calibration_curve` is the same, but lacks the counts.
    """
    stated = probabilities.max(1)
    correct = probabilities.argmax(1) == labels
    inner_edges = np.linspace(0, 1, BINS + 1)[1:-1]
    bins = np.searchsorted(inner_edges, stated)
    # Numbered again, without the empty bins.
    _, bins, counts = np.unique(bins, return_inverse=True, return_counts=True)
    return Reliability(np.bincount(bins, stated) / counts, np.bincount(bins, correct) / counts, counts)


def calibration_error(labels: np.ndarray, probabilities: np.ndarray) -> float:
    """Return the expected calibration error: the mean gap between the stated and the observed probability."""
    stated, observed, counts = reliability(labels, probabilities)
    return float(np.average(np.abs(stated - observed), weights=counts))
