"""The held-out scores within each subgroup of a covariate, such as each sex, or each range of age."""

from typing import Any

import numpy as np

from glasswave.data.covariates import identifies_groups, is_known, is_numeric
from glasswave.data.windows import WindowSet
from glasswave.evaluation.cross_validation import FoldResult, pooled
from glasswave.evaluation.intervals import mean_share_interval
from glasswave.evaluation.metrics import per_class
from glasswave.training.scorer import accuracy, balanced_accuracy, confusion

# With fewer subjects or recordings than this, numbers are split into two ranges, not three.
MIN_GROUPS_FOR_THIRDS = 30
# Beyond so many categories, the smallest are scored together.
MAX_CATEGORIES = 20
MISSING = "(missing)"
OTHERS = "(others)"

# The mask of the windows in each subgroup, by the subgroup's name.
Masks = dict[str, np.ndarray]


def subgroup_metrics(windows: WindowSet, folds: list[FoldResult]) -> dict[str, Any]:
    """Return the `subgroups` of metrics.json, or nothing if the windows have no covariates.

    A covariate that only names the subjects has no subgroups.
    """
    if not windows.covariates:
        return {}
    rows, _, decisions = pooled(folds)
    labels = windows.labels[rows]
    groups = windows.groups[rows]
    subgroups = {}
    for covariate, values in windows.covariates.items():
        subgroups[covariate] = [
            {"name": name, **_scores(labels[mask], decisions.predicted[mask], groups[mask], windows.classes)}
            for name, mask in _subgroups(values[rows], groups).items()
        ]
    return {"subgroups": subgroups}


def _subgroups(values: np.ndarray, groups: np.ndarray) -> Masks:
    """Split the windows by a covariate. No subgroup is empty."""
    # A few groups that all differ, such as one subject from each of two sites, are still worth a table.
    if identifies_groups(values, groups) and len(np.unique(values)) > 3:
        return {}
    known = is_known(values)
    masks: Masks = {}
    if known.any():
        masks = _ranges(values, groups) if is_numeric(values) else _categories(values)
    if not known.all():
        masks[MISSING] = ~known
    return masks


def _ranges(values: np.ndarray, groups: np.ndarray) -> Masks:
    """Split numbers into ranges with about equally many groups. Each is named by its least and greatest value."""
    known = is_known(values)
    _, group_numbers = np.unique(groups[known], return_inverse=True)
    # A subject counts once, however many windows it has.
    group_values = np.unique(np.stack([group_numbers, values[known]], 1), axis=0)[:, 1]
    n_ranges = 3 if group_numbers.max() + 1 >= MIN_GROUPS_FOR_THIRDS else 2
    distinct, counts = np.unique(group_values, return_counts=True)
    if len(distinct) == 1:
        return {f"{distinct[0]:g}": known}
    # A cut lies between two distinct values, so that equal values stay together.
    shares_below = counts.cumsum()[:-1] / counts.sum()
    wanted_shares = np.arange(1, n_ranges) / n_ranges
    cuts = np.unique(np.abs(shares_below[:, None] - wanted_shares).argmin(0)) + 1
    masks = {}
    for part in np.split(distinct, cuts):
        name = f"{part[0]:.10g}" if len(part) == 1 else f"{part[0]:.10g} to {part[-1]:.10g}"
        masks[name] = (values >= part[0]) & (values <= part[-1])
    return masks


def _categories(values: np.ndarray) -> Masks:
    """Split the windows by category, with whole numbers in their natural order."""
    known = is_known(values)
    names, counts = np.unique(values[known], return_counts=True)
    largest = names[np.argsort(-counts, kind="stable")[:MAX_CATEGORIES]].tolist()
    ordered = sorted(largest, key=lambda name: name.zfill(20) if name.isdecimal() else name.casefold())
    masks = {name: values == name for name in ordered}
    if len(names) > MAX_CATEGORIES:
        masks[OTHERS] = known & ~np.isin(values, largest)
    return masks


def _scores(labels: np.ndarray, predicted: np.ndarray, groups: np.ndarray, classes: list[str]) -> dict[str, Any]:
    """Return one subgroup's counts and scores. With a single class, it has no balanced accuracy."""
    matrix = confusion(labels, predicted, len(classes))
    has_contrast = len(np.unique(labels)) > 1
    interval = mean_share_interval(predicted == labels, labels, groups) if has_contrast else None
    return {
        "groups": len(np.unique(groups)),
        "windows": np.bincount(labels, minlength=len(classes)).tolist(),
        "accuracy": float(accuracy(matrix)),
        "balanced_accuracy": float(balanced_accuracy(matrix)) if has_contrast else None,
        "balanced_accuracy_interval": interval,
        **per_class(matrix, classes),
    }
