"""Choosing the windows that a fit learns from, where there are too many."""

from typing import Literal

import numpy as np

from glasswave.models.sampling import draw_evenly, times_before

__all__ = ["even_sample", "most_windows", "overlapping_sample", "times_before"]

# The budget of `max_windows=auto` in feature values: only 128 MiB, as a search holds several copies of them.
AUTO_FEATURE_VALUES = 2**25
# The budget in samples of raw windows, which are only read in batches.
AUTO_RAW_VALUES = 2**27
AUTO_MIN_WINDOWS = 2000
AUTO_MAX_WINDOWS = 100_000


def most_windows(setting: int | Literal["auto"] | None, shape: tuple[int, ...], copies: int) -> int:
    """Return the largest number of windows that a fit may learn from.

    Args:
        setting: `trainer.max_windows`: a number, None for all windows, or "auto" for what fits a memory budget.
        shape: The shape of the inputs, `(windows, features)` or `(windows, channels, samples)`.
        copies: The number of augmented copies of each window, which count against the budget too.
    """
    if setting != "auto":
        return setting or shape[0]
    is_raw = len(shape) == 3
    budget = AUTO_RAW_VALUES if is_raw else AUTO_FEATURE_VALUES
    values_per_window = np.prod(shape[1:])
    affordable = budget // values_per_window // (1 + copies)
    return int(np.clip(affordable, AUTO_MIN_WINDOWS, AUTO_MAX_WINDOWS))


def even_sample(labels: np.ndarray, groups: np.ndarray, max_windows: int, seed: int) -> np.ndarray:
    """Return the sorted indices of at most `max_windows` windows, drawn evenly from the classes and their groups."""
    order = np.random.default_rng([seed, 2]).permutation(len(labels))
    return draw_evenly(order, labels, max_windows, groups)


def overlapping_sample(
    rows: np.ndarray, labels: np.ndarray, groups: np.ndarray, max_windows: int, seed: int
) -> np.ndarray:
    """Return an even sample of `rows` that shares most of its windows with such a sample of similar rows.

    `labels` and `groups` are those of all windows. Every sample takes the windows in one random order, which no label
    decides, and reads only the labels of its own `rows`. So a fold's test labels have no say in its sample.
    """
    rank = np.random.default_rng([seed, 2]).permutation(len(labels))
    return rows[draw_evenly(np.argsort(rank[rows]), labels[rows], max_windows, groups[rows])]
