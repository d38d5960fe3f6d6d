"""Who trains and who is tested."""

import warnings
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

from glasswave.data.windows import WindowSet
from glasswave.errors import GlasswaveError, listing
from glasswave.options import Whole

Split = tuple[np.ndarray, np.ndarray]
ATTEMPTS = 20
LEAKS = {
    "shuffled_windows": "LEAKY: windows of one recording lie on both sides of the split, so scores are too high.",
    "shared_copies": "LEAKY: noisy copies of one window lie on both sides of the split, so scores are too high.",
    "unsplit": "TRAINING ACCURACY: the model is scored on the windows that it was fitted to.",
}


@dataclass(frozen=True)
class Protocol:
    name: Literal["grouped", "one_group", "shuffled_windows", "shared_copies", "unsplit"]
    folds: Annotated[int, Field(ge=2)]
    seed: Annotated[Whole, Field(lt=2**31)]

    def splits(self, windows: WindowSet) -> list[Split]:
        labels, every = windows.labels, np.arange(len(windows.labels))
        if self.name == "unsplit":
            return [(every, every)]
        if self.name == "one_group":
            return _one_group_each(windows)
        groups = windows.groups if self.name == "grouped" else every
        unit = windows.grouped_by if self.name == "grouped" else "window"
        for label, name in enumerate(windows.classes):
            if len(members := np.unique(groups[labels == label])) < 2:
                raise GlasswaveError(
                    f"Class {name!r} comes from a single {unit} ({listing(members)}), so it cannot be both trained and "
                    f"tested on. Add another {unit} of this class, or leave the class out."
                )
        for attempt in range(ATTEMPTS):
            splits = _stratified(labels, groups, self.folds, self.seed + attempt)
            if all(_has_every_class(labels, train) for train, _ in splits):
                return splits
        raise GlasswaveError(f"No split by {unit} keeps every class in every training fold. Raise protocol.folds.")


def _has_every_class(labels: np.ndarray, rows: np.ndarray) -> bool:
    return len(np.unique(labels[rows])) == len(np.unique(labels))


def _stratified(labels: np.ndarray, groups: np.ndarray, folds: int, seed: int) -> list[Split]:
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


def _one_group_each(windows: WindowSet) -> list[Split]:
    inside = [windows.groups == group for group in np.unique(windows.groups)]
    splits = [(np.flatnonzero(mask), np.flatnonzero(~mask)) for mask in inside]
    splits = [(train, test) for train, test in splits if len(test) and _has_every_class(windows.labels, train)]
    if not splits:
        raise GlasswaveError(
            f"protocol.name=one_group needs a {windows.grouped_by} with every class, and a second one."
        )
    return splits


def hold_out(labels: np.ndarray, groupings: list[np.ndarray], share: float, seed: int) -> Split | None:
    """Set about `share` of the rows aside, by the first grouping that leaves every class on both sides."""
    for groups in groupings:
        fewest = min(len(np.unique(groups[labels == label])) for label in np.unique(labels))
        for kept, held in _stratified(labels, groups, min(fewest, max(2, round(1 / share))), seed):
            if _has_every_class(labels, kept) and _has_every_class(labels, held):
                return kept, held
    return None
