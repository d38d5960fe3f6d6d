"""Grouped, stratified splits of a training fold, for early stopping and for heads that validate their structure."""

import warnings

import numpy as np

Split = tuple[np.ndarray, np.ndarray]


def has_every_class(labels: np.ndarray, rows: np.ndarray) -> bool:
    return len(np.unique(labels[rows])) == len(np.unique(labels))


def stratified_folds(labels: np.ndarray, groups: np.ndarray, folds: int, seed: int) -> list[Split]:
    # Takes a second to import, and predicting needs none of it.
    from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

    count = len(np.unique(groups))
    folds = min(folds, count, int(np.bincount(labels).max()))
    if folds < 2:
        return []
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The least populated class")
        if count == len(labels):
            splits = StratifiedKFold(folds, shuffle=True, random_state=seed).split(labels, labels)
        else:
            splits = StratifiedGroupKFold(folds, shuffle=True, random_state=seed).split(labels, labels, groups)
        return [(train, test) for train, test in splits if len(test)]


def hold_out(labels: np.ndarray, groupings: list[np.ndarray], share: float, seed: int) -> Split | None:
    """Set about `share` of the rows aside, by the first grouping that leaves every class on both sides."""
    for groups in groupings:
        fewest = min(len(np.unique(groups[labels == label])) for label in np.unique(labels))
        for kept, held in stratified_folds(labels, groups, min(fewest, max(2, round(1 / share))), seed):
            if has_every_class(labels, kept) and has_every_class(labels, held):
                return kept, held
    return None
