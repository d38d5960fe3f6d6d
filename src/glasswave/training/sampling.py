"""Which windows a fit learns from, where there are too many."""

from typing import Literal

import numpy as np

# Of features, 128 MiB, as a search holds several copies. Raw windows are only read in batches.
AUTO_VALUES, AUTO_RAW_VALUES = 2**25, 2**27
AUTO_WINDOWS = (2000, 100_000)


def most_windows(setting: int | Literal["auto"] | None, shape: tuple[int, ...], copies: int) -> int:
    """For `trainer.max_windows`, and inputs of this shape."""
    if setting != "auto":
        return setting or shape[0]
    budget = AUTO_RAW_VALUES if len(shape) == 3 else AUTO_VALUES
    return int(np.clip(budget // np.prod(shape[1:]) // (1 + copies), *AUTO_WINDOWS))


def times_before(keys: np.ndarray) -> np.ndarray:
    """For each entry, how many before it have its key."""
    order, counts = np.argsort(keys, kind="stable"), np.empty(len(keys), int)
    counts[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return counts


def even_sample(labels: np.ndarray, groups: np.ndarray, most: int, seed: int) -> np.ndarray:
    """At most `most` rows in their order. Classes take turns, and groups within a class, so the rare keep all."""
    order = np.random.default_rng([seed, 2]).permutation(len(labels))
    for keys in (labels * (groups.max() + 1) + groups, labels):
        order = order[np.argsort(times_before(keys[order]), kind="stable")]
    return np.sort(order[:most])
