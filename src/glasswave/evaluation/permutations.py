"""The permutation test: how often a model trained on permuted labels scores as well as on the real labels."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from glasswave.data.windows import WindowSet
from glasswave.errors import GlasswaveError, GlasswaveWarning
from glasswave.evaluation.splits import Protocol
from glasswave.evaluation.stretches import has_one_label, numbered, stretches
from glasswave.models.holdout import Split

# How often labels are permuted again when the protocol cannot split them.
MAX_ATTEMPTS = 100
# Equal scores may differ in their last digits.
TIE = 1e-9
# The levels at which labels are given, from the largest.
GROUP, RECORDING, STRETCH = range(3)


@dataclass(frozen=True)
class _Units:
    """The groups, recordings and stretches that were given a label, which is permuted as a whole.

    Attributes:
        of_window: `(windows,)`, the number of each window's unit.
        labels: `(units,)`, each unit's label.
        pools: `(units,)`. Labels are permuted only among the units of one pool.
        levels: In words, the kinds of unit whose labels are permuted.
    """

    of_window: np.ndarray
    labels: np.ndarray
    pools: np.ndarray
    levels: list[str]

    @classmethod
    def of(cls, windows: WindowSet, split_assignment: np.ndarray) -> "_Units":
        """Find each window's unit: the largest of its group, its recording and its stretch that has one label.

        No pool holds units with different values of the `(windows,)` array `split_assignment`.
        """
        labels = windows.labels
        groups = numbered(windows.groups)
        recordings = numbered(groups, windows.recordings)
        runs = stretches(labels, recordings, windows.start_s)
        is_uniform = [has_one_label(labels, groups), has_one_label(labels, recordings)]
        level = np.select(is_uniform, [GROUP, RECORDING], STRETCH)
        units = numbered(level, np.choose(level, [groups, recordings, runs]))
        # Groups are permuted among all groups, recordings within their group, and stretches within their recording.
        parents = np.choose(level, [np.zeros_like(groups), groups, recordings])
        pools = numbered(level, split_assignment, parents)

        level_names = [f"{windows.grouped_by}s", "recordings within subjects", "stretches within recordings"]
        can_change = ~has_one_label(labels, pools)
        permuted_levels = np.unique(level[can_change] if can_change.any() else level)
        _, first_window = np.unique(units, return_index=True)
        return cls(units, labels[first_window], pools[first_window], [level_names[k] for k in permuted_levels])

    def permuted(self, rng: np.random.Generator) -> np.ndarray:
        """Permute the units' labels within each pool, and return the new label of each window."""
        by_pool = np.argsort(self.pools, kind="stable")
        shuffled_within_pool = np.lexsort((rng.random(len(self.labels)), self.pools))
        labels = np.empty_like(self.labels)
        labels[by_pool] = self.labels[shuffled_within_pool]
        return labels[self.of_window]


def permutation_test(
    protocol: Protocol,
    windows: WindowSet,
    splits: list[Split],
    observed: float,
    retrain: Callable[[np.ndarray, list[Split]], float],
) -> dict[str, Any]:
    """Test the observed score against its null distribution, and return the `permutation` of metrics.json.

    The real labels count as one of the permutations, so p is (1 + k) / (1 + n) and never 0.

    Args:
        protocol: Gives the folds, the seed and the number of permutations.
        windows: The windows with their real labels.
        splits: The folds of the real labels.
        observed: The pooled balanced accuracy with the real labels.
        retrain: Trains on the given labels and folds, and returns the pooled balanced accuracy.
    """
    if protocol.name == "fixed" and windows.split_assignment is not None:
        units = _Units.of(windows, windows.split_assignment)
    else:
        units = _Units.of(windows, np.zeros_like(windows.labels))
    rng = np.random.default_rng(protocol.seed)
    null_scores = []
    for _ in range(protocol.permutations):
        labels, permuted_splits = _draw_permutation(protocol, windows, splits, units, rng)
        null_scores.append(float(retrain(labels, permuted_splits)))
    as_good = sum(score >= float(observed) - TIE for score in null_scores)
    return {
        "p_value": (1 + as_good) / (1 + len(null_scores)),
        "permutations": len(null_scores),
        "as_good": as_good,
        "levels": units.levels,
        "null_mean": float(np.mean(null_scores)) if null_scores else None,
        "null_scores": null_scores,
    }


def _draw_permutation(
    protocol: Protocol, windows: WindowSet, splits: list[Split], units: _Units, rng: np.random.Generator
) -> tuple[np.ndarray, list[Split]]:
    """Return permuted labels, and new folds for them.

    The folds that were stratified for the real labels would put other labels at a disadvantage.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GlasswaveWarning)
        for _ in range(MAX_ATTEMPTS):
            labels = units.permuted(rng)
            with suppress(GlasswaveError):
                return labels, protocol.splits(replace(windows, labels=labels))
    # Hardly any other labels can be split. The real ones tie, which can only raise p.
    return windows.labels, splits
