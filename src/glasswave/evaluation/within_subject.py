"""Folds in which a model is trained and tested on one subject."""

import numpy as np

from glasswave.data.windows import WindowSet
from glasswave.errors import GlasswaveError, listing, warn
from glasswave.evaluation.stretches import has_one_label, numbered, stretches
from glasswave.models.holdout import Split


def within_subject(windows: WindowSet, folds: int) -> list[Split]:
    """Return up to `folds` folds for each subject. Without subject ids, each recording stands for a subject."""
    splits = []
    left_out = []
    with_cut_stretches = []
    for name in np.unique(windows.groups):
        rows = np.flatnonzero(windows.groups == name)
        subject_splits, cuts_stretches = _subject_folds(windows, rows, folds)
        splits += subject_splits
        if not subject_splits:
            left_out.append(name)
        elif cuts_stretches:
            with_cut_stretches.append(name)

    unit = windows.grouped_by
    requirement = f"each needs every class ({listing(windows.classes)}) in at least two windows that do not overlap"
    if not splits:
        advice = "" if unit == "subject" else "Give subject ids, in a manifest or by data.subject_pattern. "
        raise GlasswaveError(
            f"protocol.name=within_subject can split no {unit}: {requirement}. {advice}"
            f"Where a {unit} has one label, use protocol.name=grouped."
        )
    if left_out:
        warn(f"Left {len(left_out)} {unit}s out of the cross-validation, as {requirement}: {listing(left_out)}.")
    if with_cut_stretches:
        warn(
            f"In {len(with_cut_stretches)} {unit}s, a labelled stretch had to be cut into training and test blocks, so "
            "a model can score by knowing the recording or the time instead of the class: "
            f"{listing(with_cut_stretches)}."
        )
    return splits


def _subject_folds(windows: WindowSet, rows: np.ndarray, folds: int) -> tuple[list[Split], bool]:
    """Return the folds of one subject's rows, or none, and whether the folds cut through stretches of one label.

    The folds keep the largest units whole that leave every class to train on in each fold: recordings, or else
    stretches, or else single windows.
    """
    labels = windows.labels[rows]
    recordings = numbered(windows.recordings[rows])
    start_s = windows.start_s[rows]
    runs = stretches(labels, recordings, start_s)
    single_windows = np.argsort(np.lexsort((start_s, recordings)))  # numbered in the order of time
    recording_strata = labels if has_one_label(labels, recordings).all() else np.zeros_like(labels)
    units_and_strata = [
        (recordings, recording_strata),
        (runs, recordings),
        (runs, labels),
        (single_windows, labels),
    ]
    # Starts are rounded to samples, so windows that only touch may seem to overlap by less than half of one.
    overlap_within_s = (windows.window_samples - 0.5) / windows.sfreq
    for units, strata in units_and_strata:
        blocks = _blocks(units, strata, folds)
        test_masks = [blocks == block for block in np.unique(blocks)]
        train_masks = [~test & ~_overlapping(test, recordings, start_s, overlap_within_s) for test in test_masks]
        if all(len(np.unique(labels[train])) == len(windows.classes) for train in train_masks):
            splits = [(rows[train], rows[test]) for train, test in zip(train_masks, test_masks, strict=True)]
            return splits, units is single_windows
    return [], False


def _blocks(units: np.ndarray, strata: np.ndarray, folds: int) -> np.ndarray:
    """Divide the units of each stratum into up to `folds` blocks of neighbours, and return each window's block.

    Nothing is shuffled: the rows of a table, which count as recordings, may be neighbouring windows.
    """
    stratum_masks = [strata == stratum for stratum in np.unique(strata)]
    # For each stratum, the rank of each window's unit within the stratum.
    unit_ranks = [np.unique(units[in_stratum], return_inverse=True)[1] for in_stratum in stratum_masks]
    folds = min(folds, max(rank.max() + 1 for rank in unit_ranks))
    blocks = np.zeros_like(units)
    for in_stratum, rank in zip(stratum_masks, unit_ranks, strict=True):
        n_units = rank.max() + 1
        blocks[in_stratum] = rank * folds // n_units
    return blocks


def _overlapping(test: np.ndarray, recordings: np.ndarray, start_s: np.ndarray, within_s: float) -> np.ndarray:
    """Return a mask of the windows that start less than `within_s` from a test window of their recording."""
    # One time axis, with the recordings too far apart to touch.
    times = start_s + recordings * (np.ptp(start_s) + 2 * within_s)
    test_times = np.sort(times[test])
    first = np.searchsorted(test_times, times - within_s, "right")
    stop = np.searchsorted(test_times, times + within_s)
    return first < stop
