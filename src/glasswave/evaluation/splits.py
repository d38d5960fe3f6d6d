"""The evaluation protocols, which split the windows into training and test rows."""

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

# How often folds are drawn while one of them has no training window of some class.
ATTEMPTS = 20
# The protocols whose scores are too high, each with the warning that goes with its scores.
LEAKS = {
    "shuffled_windows": "LEAKY: windows of one recording lie on both sides of the split, so scores are too high.",
    "shared_copies": "LEAKY: noisy copies of one window lie on both sides of the split, so scores are too high.",
    "unsplit": "TRAINING ACCURACY: the model is scored on the windows that it was fitted to.",
}


@dataclass(frozen=True)
class Protocol:
    """How a model is evaluated: the `protocol` section of the config.

    Attributes:
        name: How the windows are split. A group is a subject or, without subject ids, a recording.
            `grouped` makes stratified folds of whole groups, and `leave_one_out` tests each group in turn.
            `fixed` follows the manifest's split column. `within_subject` trains and tests within each group.
            `one_group` trains on one group and tests on all others. The protocols in `LEAKS` ignore the groups.
        folds: The number of folds, for the protocols that have a choice.
        seed: Seeds the folds and the permutations.
        permutations: The number of label permutations for a p-value, or 0 for none.
    """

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
        """Return the training rows and the test rows of each fold."""
        if self.name == "fixed":
            return [_fixed_split(windows)]
        if windows.split_assignment is not None:
            warn(f"The manifest's split column is not used by protocol.name={self.name}, only by protocol.name=fixed.")
        if self.name == "within_subject":
            return within_subject(windows, self.folds)
        if self.name == "one_group":
            return _one_group_splits(windows)
        rows = np.arange(len(windows.labels))
        if self.name == "unsplit":
            return [(rows, rows)]

        groups = rows if self.name in LEAKS else windows.groups
        unit = "window" if self.name in LEAKS else windows.grouped_by
        _check_two_groups_per_class(windows, groups, unit)
        if self.name == "leave_one_out":
            return [(rows[groups != group], rows[groups == group]) for group in np.unique(groups)]
        for attempt in range(ATTEMPTS):
            splits = stratified_folds(windows.labels, groups, self.folds, self.seed + attempt)
            if all(has_every_class(windows.labels, train) for train, _ in splits):
                return splits
        raise GlasswaveError(f"No split by {unit} keeps every class in every training fold. Raise protocol.folds.")


def _check_two_groups_per_class(windows: WindowSet, groups: np.ndarray, unit: str) -> None:
    """Refuse a class that comes from a single group. `unit` is what the message calls a group."""
    for label, name in enumerate(windows.classes):
        class_groups = np.unique(groups[windows.labels == label])
        if len(class_groups) < 2:
            raise GlasswaveError(
                f"Class {name!r} comes from a single {unit} ({listing(class_groups)}), so it cannot be both trained "
                f"and tested on. Add another {unit} of this class, or leave the class out."
            )


def _fixed_split(windows: WindowSet) -> Split:
    """Return the training and test rows that the manifest's split column gives."""
    assignment = windows.split_assignment
    if assignment is None:
        raise GlasswaveError(
            "protocol.name=fixed needs data=manifest, and a column named split that says train or test in each row."
        )
    invalid = ~np.isin(assignment, ["train", "test", BOTH])
    if invalid.any():
        values = listing(repr(str(value)) for value in np.unique(assignment[invalid]))
        recordings = listing(np.unique(windows.recordings[invalid]))
        raise GlasswaveError(
            f"protocol.name=fixed needs train or test in the split column, which says {values} for {recordings}. "
            "Mend or remove those rows; validation data count as train."
        )
    # A window that is marked as both lands on both sides, and is refused next.
    train = np.flatnonzero(assignment != "test")
    test = np.flatnonzero(assignment != "train")
    _check_sides_are_separate(windows, train, test)
    _check_sides_have_the_classes(windows, train, test)
    return train, test


def _check_sides_are_separate(windows: WindowSet, train: np.ndarray, test: np.ndarray) -> None:
    """Refuse a fixed split that has a recording or a subject on both sides."""
    remedies = {
        "recording": "Give each one side, or use protocol.name=within_subject to split by time.",
        "subject": "Give each one side. To test on the same people, use protocol.name=within_subject or drop the ids.",
    }
    for unit, names in (("recording", windows.recordings), (windows.grouped_by, windows.groups)):
        shared = np.intersect1d(names[train], names[test])
        if len(shared):
            raise GlasswaveError(
                f"These {unit}s are in both train and test, so the scores would be too high: {listing(shared)}. "
                f"{remedies[unit]}"
            )


def _check_sides_have_the_classes(windows: WindowSet, train: np.ndarray, test: np.ndarray) -> None:
    """Refuse a fixed split with an empty side or an untrained class, and warn of an untested class."""
    for side, rows in (("train", train), ("test", test)):
        if not len(rows):
            raise GlasswaveError(f"No window has {side} in the split column. protocol.name=fixed needs both sides.")
    if untrained := _missing_classes(windows, train):
        raise GlasswaveError(f"No train row has the classes {untrained}. Add some, or leave them out with data.labels.")
    if untested := _missing_classes(windows, test):
        warn(f"No test row has the classes {untested}, so balanced accuracy is the mean over the other classes.")


def _missing_classes(windows: WindowSet, rows: np.ndarray) -> str:
    """Return the names of the classes that none of the rows has, as text."""
    missing = np.setdiff1d(windows.labels, windows.labels[rows])
    return listing(windows.classes[label] for label in missing)


def _one_group_splits(windows: WindowSet) -> list[Split]:
    """Return a fold for each group that has every class, which trains on that group and tests on all others."""
    splits = []
    for group in np.unique(windows.groups):
        train = np.flatnonzero(windows.groups == group)
        test = np.flatnonzero(windows.groups != group)
        if len(test) and has_every_class(windows.labels, train):
            splits.append((train, test))
    if not splits:
        raise GlasswaveError(
            f"protocol.name=one_group needs a {windows.grouped_by} with every class, and a second one."
        )
    return splits
