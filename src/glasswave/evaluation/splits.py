"""Who trains and who is tested."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from glasswave.data.recordings.split_assignment import BOTH
from glasswave.data.windows import WindowSet
from glasswave.errors import GlasswaveError, listing, warn
from glasswave.evaluation.within_subject import within_subject
from glasswave.models.holdout import Split, has_every_class, stratified_folds
from glasswave.options import Whole

ATTEMPTS = 20
LEAKS = {
    "shuffled_windows": "LEAKY: windows of one recording lie on both sides of the split, so scores are too high.",
    "shared_copies": "LEAKY: noisy copies of one window lie on both sides of the split, so scores are too high.",
    "unsplit": "TRAINING ACCURACY: the model is scored on the windows that it was fitted to.",
}


@dataclass(frozen=True)
class Protocol:
    name: Literal[
        "grouped",
        "leave_one_out",
        "fixed",
        "within_subject",
        "one_group",
        "shuffled_windows",
        "shared_copies",
        "unsplit",
    ]
    folds: Annotated[int, Field(ge=2)]
    seed: Annotated[Whole, Field(lt=2**31)]
    permutations: Whole = 0

    def splits(self, windows: WindowSet) -> list[Split]:
        labels, every = windows.labels, np.arange(len(windows.labels))
        if self.name == "fixed":
            return [_fixed(windows)]
        if windows.split_assignment is not None:
            warn(f"The manifest's split column is not used by protocol.name={self.name}, only by protocol.name=fixed.")
        if self.name == "within_subject":
            return within_subject(windows, self.folds)
        if self.name == "unsplit":
            return [(every, every)]
        if self.name == "one_group":
            return _one_group_each(windows)
        groups, unit = (every, "window") if self.name in LEAKS else (windows.groups, windows.grouped_by)
        for label, name in enumerate(windows.classes):
            if len(members := np.unique(groups[labels == label])) < 2:
                raise GlasswaveError(
                    f"Class {name!r} comes from a single {unit} ({listing(members)}), so it cannot be both trained and "
                    f"tested on. Add another {unit} of this class, or leave the class out."
                )
        if self.name == "leave_one_out":
            return [(every[groups != group], every[groups == group]) for group in np.unique(groups)]
        for attempt in range(ATTEMPTS):
            splits = stratified_folds(labels, groups, self.folds, self.seed + attempt)
            if all(has_every_class(labels, train) for train, _ in splits):
                return splits
        raise GlasswaveError(f"No split by {unit} keeps every class in every training fold. Raise protocol.folds.")


def _fixed(windows: WindowSet) -> Split:
    if (split_assignment := windows.split_assignment) is None:
        raise GlasswaveError(
            "protocol.name=fixed needs data=manifest, and a column named split that says train or test in each row."
        )
    if (odd := ~np.isin(split_assignment, ["train", "test", BOTH])).any():
        raise GlasswaveError(
            f"protocol.name=fixed needs train or test in the split column, which says "
            f"{listing(repr(str(side)) for side in np.unique(split_assignment[odd]))} for "
            f"{listing(np.unique(windows.recordings[odd]))}. Mend or remove those rows; validation data count as train."
        )
    train, test = np.flatnonzero(split_assignment != "test"), np.flatnonzero(split_assignment != "train")
    remedies = {
        "recording": "Give each one side, or use protocol.name=within_subject to split by time.",
        "subject": "Give each one side. To test on the same people, use protocol.name=within_subject or drop the ids.",
    }
    for unit, names in (("recording", windows.recordings), (windows.grouped_by, windows.groups)):
        if len(shared := np.intersect1d(names[train], names[test])):
            raise GlasswaveError(
                f"These {unit}s are in both train and test, so the scores would be too high: {listing(shared)}. "
                f"{remedies[unit]}"
            )
    for side, rows in (("train", train), ("test", test)):
        if not len(rows):
            raise GlasswaveError(f"No window has {side} in the split column. protocol.name=fixed needs both sides.")
    if lacking := _lacking(windows, train):
        raise GlasswaveError(f"No train row has the classes {lacking}. Add some, or leave them out with data.labels.")
    if lacking := _lacking(windows, test):
        warn(f"No test row has the classes {lacking}, so balanced accuracy is the mean over the other classes.")
    return train, test


def _lacking(windows: WindowSet, rows: np.ndarray) -> str:
    return listing(windows.classes[label] for label in np.setdiff1d(windows.labels, windows.labels[rows]))


def _one_group_each(windows: WindowSet) -> list[Split]:
    inside = [windows.groups == group for group in np.unique(windows.groups)]
    splits = [(np.flatnonzero(mask), np.flatnonzero(~mask)) for mask in inside]
    splits = [(train, test) for train, test in splits if len(test) and has_every_class(windows.labels, train)]
    if not splits:
        raise GlasswaveError(
            f"protocol.name=one_group needs a {windows.grouped_by} with every class, and a second one."
        )
    return splits
