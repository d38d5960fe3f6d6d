"""How often labels that mean nothing score as well as the real ones."""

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

DRAWS = 100
# Equal scores may differ in their last digits.
TIE = 1e-9


@dataclass(frozen=True)
class _Units:
    """The things that were given a label. Those in the same pool may trade labels."""

    of_window: np.ndarray
    labels: np.ndarray
    pools: np.ndarray
    levels: list[str]

    @classmethod
    def of(cls, windows: WindowSet, sides: np.ndarray) -> "_Units":
        """A window's unit is the largest with one label: its group, its recording or its stretch."""
        labels, groups = windows.labels, numbered(windows.groups)
        recordings = numbered(groups, windows.recordings)
        level = np.select([has_one_label(labels, groups), has_one_label(labels, recordings)], [0, 1], 2)
        units = numbered(level, np.choose(level, [groups, recordings, stretches(labels, recordings, windows.start_s)]))
        pools = numbered(level, sides, np.choose(level, [np.zeros_like(groups), groups, recordings]))
        names = [f"{windows.grouped_by}s", "recordings within subjects", "stretches within recordings"]
        moving = level[~has_one_label(labels, pools)]
        first = np.unique(units, return_index=True)[1]
        return cls(units, labels[first], pools[first], [names[k] for k in np.unique(moving if len(moving) else level)])

    def permuted(self, rng: np.random.Generator) -> np.ndarray:
        labels = np.empty_like(self.labels)
        labels[np.argsort(self.pools, kind="stable")] = self.labels[np.lexsort((rng.random(len(labels)), self.pools))]
        return labels[self.of_window]


def permutation_test(
    protocol: Protocol,
    windows: WindowSet,
    splits: list[Split],
    observed: float,
    refit: Callable[[np.ndarray, list[Split]], float],
) -> dict[str, Any]:
    """`refit(labels, splits)` trains anew and gives the pooled balanced accuracy, as `observed` is of the real labels.

    The real labels count as one of the permutations, so p is (1 + k) / (1 + n) and never 0.
    """
    fixed = windows.split_assignment if protocol.name == "fixed" else None
    units = _Units.of(windows, np.zeros_like(windows.labels) if fixed is None else fixed)
    rng = np.random.default_rng(protocol.seed)
    scores = [float(refit(*_draw(protocol, windows, splits, units, rng))) for _ in range(protocol.permutations)]
    as_good = sum(score >= float(observed) - TIE for score in scores)
    return {
        "p_value": (1 + as_good) / (1 + len(scores)),
        "permutations": len(scores),
        "as_good": as_good,
        "levels": units.levels,
        "null_mean": float(np.mean(scores)) if scores else None,
        "null_scores": scores,
    }


def _draw(
    protocol: Protocol, windows: WindowSet, splits: list[Split], units: _Units, rng: np.random.Generator
) -> tuple[np.ndarray, list[Split]]:
    """The folds are made anew: those stratified for the real labels would put other labels at a disadvantage."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GlasswaveWarning)
        for _ in range(DRAWS):
            labels = units.permuted(rng)
            with suppress(GlasswaveError):
                return labels, protocol.splits(replace(windows, labels=labels))
    # Hardly any other labels can be split. The real ones tie, which can only raise p.
    return windows.labels, splits
