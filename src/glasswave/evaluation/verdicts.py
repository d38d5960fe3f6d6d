"""From windows to one answer for a whole recording."""

import numpy as np

# Probabilities come in float32, and equal ones may differ by its rounding.
TIE_WITHIN = 1e-6


def tied(probabilities: np.ndarray) -> np.ndarray:
    """Return a mask over the last axis: the classes that share the highest probability, where several do."""
    highest = probabilities >= probabilities.max(-1, keepdims=True) - TIE_WITHIN
    return highest & (highest.sum(-1, keepdims=True) > 1)


def verdicts(probabilities: np.ndarray, predicted: np.ndarray, recording: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each recording's mean probabilities over its answered windows, and its likeliest class.

    `recording` holds the number of each window's recording. A recording without an answered window has the class −1.
    """
    answered = predicted >= 0
    n_recordings = recording.max(initial=0) + 1
    totals = np.zeros((n_recordings, probabilities.shape[1]))
    np.add.at(totals, recording[answered], probabilities[answered])
    counts = np.bincount(recording[answered], minlength=n_recordings)
    means = totals / np.maximum(counts, 1)[:, None]
    return means, np.where(counts > 0, totals.argmax(1), -1)
