"""Drawing a limited number of rows evenly from the classes, so that a rare class keeps all of its rows."""

import numpy as np


def times_before(keys: np.ndarray) -> np.ndarray:
    """Return for each entry how many earlier entries have the same key: `[7, 7, 3, 7]` gives `[0, 1, 0, 2]`."""
    order = np.argsort(keys, kind="stable")
    sorted_keys = keys[order]
    first_with_key = np.searchsorted(sorted_keys, sorted_keys)
    counts = np.empty(len(keys), int)
    counts[order] = np.arange(len(keys)) - first_with_key
    return counts


def draw_evenly(order: np.ndarray, labels: np.ndarray, max_rows: int, groups: np.ndarray | None = None) -> np.ndarray:
    """Return the sorted indices of at most `max_rows` rows, drawn from one class after another in rounds.

    Args:
        order: `(rows,)`, a random order of all row indices. Earlier rows are drawn first; nothing else is random.
        labels: `(rows,)`, the class of each row.
        max_rows: The most rows to draw.
        groups: `(rows,)`, the group number of each row. If given, a class draws evenly from its groups too.
    """
    if groups is not None:
        class_and_group = labels * (groups.max() + 1) + groups
        order = _interleave(order, class_and_group)
    order = _interleave(order, labels)
    return np.sort(order[:max_rows])


def shuffle_by_class(labels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return a random order of the rows, from a separate permutation of each class."""
    rank_in_class = np.empty_like(labels)
    for label in np.unique(labels):
        in_class = labels == label
        rank_in_class[in_class] = rng.permutation(np.count_nonzero(in_class))
    return np.argsort(rank_in_class, kind="stable")


def _interleave(order: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """Rearrange `order` so that the first row of every key comes first, then the second of every key, and so on."""
    rank_in_key = times_before(keys[order])
    return order[np.argsort(rank_in_key, kind="stable")]
