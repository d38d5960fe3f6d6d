"""Which windows a model with context may be trained on, and which data it refuses."""

import numpy as np
import torch

from glasswave.data.windows import WindowSet
from glasswave.errors import GlasswaveError, listing
from glasswave.features.context.step import Context
from glasswave.models.holdout import Split


def with_history(context: Context, windows: WindowSet) -> np.ndarray:
    """Return a mask of the windows that have enough of their recording before them to be trained on.

    Windows from files need their `grids`. Others are their own grid, and are refused unless they can be one.
    """
    if context.baseline == "subject":
        _check_subjects(windows)
    if not windows.files:
        check_end_to_end(context, windows)
    has_history = np.zeros(len(windows.labels), bool)
    for name, rows in windows.rows_by_recording().items():
        start_s = windows.start_s[rows].astype(float)
        grid_start_s = windows.grids[name].start_s if windows.files else np.sort(start_s)
        has_history[rows] = context.has_history(torch.from_numpy(start_s), torch.from_numpy(grid_start_s)).numpy()
    check_classes_have_history(windows, np.arange(len(has_history)), has_history, "")
    return has_history


def check_classes_have_history(windows: WindowSet, rows: np.ndarray, has_history: np.ndarray, where: str) -> None:
    """Refuse `rows` in which a class has no window with a history. `where` names those rows in the message."""
    usable = rows[has_history[rows]]
    if len(usable) == len(rows):
        return
    lacking = [windows.classes[label] for label in np.setdiff1d(windows.labels[rows], windows.labels[usable])]
    if not lacking:
        return
    which = f"No window of {listing(lacking)}" if len(usable) else "No window"
    raise GlasswaveError(
        f"{which}{where} has enough of its recording before it to be trained on with this context. Shorten "
        "context.mean_s or context.past_s, or use context.baseline=recording, which needs no time before a window."
    )


def apart_in_time(context: Context, windows: WindowSet, splits: list[Split]) -> list[Split]:
    """Return the folds without the training windows whose history overlaps that of a test window.

    Such neighbours have nearly the same means, by which a model could tell a test window's label from noise.
    """
    if not context.spans_s and context.baseline != "past":
        return splits
    reach_s = context.far_s + context.window_s if context.baseline == "past" else 0.0
    reach_s = max([reach_s, *context.spans_s]) - context.slack_s
    # One time axis, with the recordings too far apart to touch.
    numbers = np.unique(windows.recordings, return_inverse=True)[1]
    times = windows.start_s + numbers * (np.ptp(windows.start_s) + 2 * reach_s)
    apart = []
    for train_rows, test_rows in splits:
        test_times = np.sort(times[test_rows])
        first = np.searchsorted(test_times, times[train_rows] - reach_s)
        stop = np.searchsorted(test_times, times[train_rows] + reach_s)
        kept = train_rows[first == stop]
        if len(np.unique(windows.labels[kept])) < len(np.unique(windows.labels[train_rows])):
            raise GlasswaveError(
                f"With {context.options.overrides()}, training windows must lie {reach_s:.0f} s from the test windows "
                f"of their recording, and a fold of {windows.groups[test_rows[0]]} then lacks a class. Shorten the "
                "context, raise protocol.folds, or use protocol.name=grouped."
            )
        apart.append((kept, test_rows))
    return apart


def _check_subjects(windows: WindowSet) -> None:
    """Refuse `baseline=subject` unless each recording is known to be of one subject."""
    if windows.grouped_by != "subject":
        raise GlasswaveError(
            "context.baseline=subject needs subject ids. Add a subject column to a manifest or a table, or set "
            "data.subject_pattern; or use context.baseline=recording."
        )
    shared = [name for name, rows in windows.rows_by_recording().items() if len(set(windows.groups[rows])) > 1]
    if shared:
        raise GlasswaveError(
            f"context.baseline=subject needs one subject in each recording, and these have several: {listing(shared)}."
        )


def check_end_to_end(context: Context, windows: WindowSet) -> None:
    """Refuse windows without files that do not cover their recordings. A gap would show where a label changes."""
    rows_by_recording = windows.rows_by_recording()
    needs = f"{context.options.overrides()} needs whole recordings"
    if context.baseline != "subject" and len(rows_by_recording) == len(windows.labels):
        raise GlasswaveError(
            f"{needs}, and each recording of {windows.source} is a single window. Lower data.window_s, or give a table "
            "a recording column."
        )
    with_gaps = []
    for name, rows in rows_by_recording.items():
        end_to_end_s = context.window_s * np.arange(len(rows))
        if not np.allclose(np.sort(windows.start_s[rows]), end_to_end_s, rtol=0, atol=context.window_s / 2):
            with_gaps.append(name)
    if with_gaps:
        raise GlasswaveError(
            f"{needs}, and the windows of {windows.source} leave gaps in {listing(with_gaps)}. Train on the "
            "recordings' files, or without context."
        )
