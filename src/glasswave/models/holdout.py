"""Grouped, stratified splits of a training fold, for early stopping and for heads that validate their structure."""

import warnings

import numpy as np

# The indices of the training rows, and of the held-out rows.
Split = tuple[np.ndarray, np.ndarray]


def has_every_class(labels: np.ndarray, rows: np.ndarray) -> bool:
    """Return whether every class in `labels` occurs among `rows`."""
    return len(np.unique(labels[rows])) == len(np.unique(labels))


def stratified_folds(labels: np.ndarray, groups: np.ndarray, folds: int, seed: int) -> list[Split]:
    """Split the rows into stratified folds that keep each group whole.

    There are fewer than `folds` splits if the groups or rows are too few, and none if they do not make two folds.
    """
    # Takes a second to import, and predicting needs none of it.
    from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

    n_groups = len(np.unique(groups))
    largest_class = int(np.bincount(labels).max())
    folds = min(folds, n_groups, largest_class)
    if folds < 2:
        return []
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The least populated class")
        if n_groups == len(labels):
            splits = StratifiedKFold(folds, shuffle=True, random_state=seed).split(labels, labels)
        else:
            splits = StratifiedGroupKFold(folds, shuffle=True, random_state=seed).split(labels, labels, groups)
        return [(train, test) for train, test in splits if len(test)]


def hold_out(labels: np.ndarray, groupings: list[np.ndarray], share: float, seed: int) -> Split | None:
    """Set about `share` of the rows aside, with every class on both sides. Return None if that is impossible.

    Each of `groupings` gives every row a group that must stay whole. The first that allows such a split is used.
    """
    for groups in groupings:
        fewest_groups = min(len(np.unique(groups[labels == label])) for label in np.unique(labels))
        folds = min(fewest_groups, max(2, round(1 / share)))
        for train, held_out in stratified_folds(labels, groups, folds, seed):
            if has_every_class(labels, train) and has_every_class(labels, held_out):
                return train, held_out
    return None
