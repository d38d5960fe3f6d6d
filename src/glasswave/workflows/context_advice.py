"""Which context suits a dataset, judged by how its labels lie in its recordings, and which would defeat its task."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch

from glasswave.data.windows import GridSurvey, WholeRecording, WindowSet
from glasswave.errors import GlasswaveError
from glasswave.evaluation.events.background import changing_recordings, evident_event
from glasswave.evaluation.splits import Protocol
from glasswave.features.context.options import ContextOptions
from glasswave.features.context.step import MIN_BASELINE_WINDOWS, Context
from glasswave.training.history import apart_in_time, check_classes_have_history, with_history

# Context multiplies the candidates. With five subjects they overfit, and with nine they helped.
MIN_GROUPS = 8
# The share of the recordings that must hold several classes.
MIN_CHANGING_SHARE = 0.5
# A baseline from a recording of one class would hide that class, so for trials nearly all must hold several.
MIN_MIXED_SHARE = 0.9
MIN_TRIAL_WINDOWS = 10
MEAN_SPANS_S = (60.0, 180.0)
LONG_RECORDING_S = 900.0
LASTING_STATE_S = 120.0
# Of each class, this share of the windows must be late enough in their recording to be trained on.
MIN_TRAINED_SHARE = 0.25


class Advice(NamedTuple):
    """A context to try, and the sentence that says why."""

    options: ContextOptions
    reason: str


def context_advice(windows: WindowSet, protocol: Protocol, background: str | None = None) -> Advice | None:
    """Return the context that suits the windows, or None. `background` is the class of `data.background`, if any."""
    if len(np.unique(windows.groups)) < MIN_GROUPS or protocol.name == "shared_copies":
        return None
    changing = changing_recordings(windows)
    changing_share = len(changing) / len(np.unique(windows.recordings))
    if windows.cues:
        advice = _for_trials(changing, changing_share)
    elif changing and (evident_event(windows) or background in windows.classes):
        advice = _for_events(windows)
    elif changing_share >= MIN_CHANGING_SHARE:
        advice = _for_states(windows, changing)
    else:
        advice = None
    return advice if advice and _trains(windows, advice.options, protocol) else None


def _window_s(windows: WindowSet) -> float:
    return windows.window_samples / windows.sfreq


def _for_trials(changing: list[np.ndarray], changing_share: float) -> Advice | None:
    if changing_share < MIN_MIXED_SHARE or np.median([len(rows) for rows in changing]) < MIN_TRIAL_WINDOWS:
        return None
    return Advice(
        ContextOptions(baseline="recording"),
        "The recordings hold trials of several classes, so each measure can be read against its recording's usual, "
        "which takes out differences between people and sessions. The model then needs whole recordings.",
    )


def _for_events(windows: WindowSet) -> Advice | None:
    options = ContextOptions(baseline="past")
    near_s, far_s = options.past_s
    if max(near_s, _window_s(windows)) + MIN_BASELINE_WINDOWS * _window_s(windows) > far_s:
        return None
    return Advice(
        options,
        f"These are events against a background, so each measure can be read against the {near_s:g}–{far_s:g} s "
        "before it, as a clinician would. The model then needs continuous signal, but only from the past.",
    )


def _for_states(windows: WindowSet, changing: list[np.ndarray]) -> Advice | None:
    window_s = _window_s(windows)
    spans_s = [span_s for span_s in MEAN_SPANS_S if span_s >= 2 * window_s]
    lengths_s = [np.ptp(windows.start_s[rows]) + window_s for rows in changing]
    if not spans_s or np.median(lengths_s) < LONG_RECORDING_S:
        return None
    n_lasting = 0
    for rows in changing:
        for state in np.split(rows, np.flatnonzero(np.diff(windows.labels[rows])) + 1):
            n_lasting += len(state) * (np.ptp(windows.start_s[state]) + window_s >= LASTING_STATE_S)
    if 2 * n_lasting <= sum(map(len, changing)):
        return None
    return Advice(
        ContextOptions(mean_s=spans_s),
        "The recordings are long and their states last minutes, so a measure's mean over the time just past is "
        "steadier than one window's value. The model then needs continuous signal, but only from the past.",
    )


def _trains(windows: WindowSet, options: ContextOptions, protocol: Protocol) -> bool:
    """Return whether `train` would take these options, and leave every class enough windows to learn from."""
    context = Context(options, torch.zeros(0, dtype=torch.bool), _window_s(windows))
    grids = {name: GridSurvey(_grid_starts_s(whole, context.window_s), "") for name, whole in windows.files.items()}
    try:
        trained = with_history(context, replace(windows, grids=grids)) & _kept_on_grid(windows, grids)
        splits = protocol.splits(windows)
        if protocol.name == "within_subject":
            splits = apart_in_time(context, windows, splits)
        for train_rows, _ in splits:
            check_classes_have_history(windows, train_rows, trained, "")
    except GlasswaveError:
        return False
    trained_shares = np.bincount(windows.labels, trained) / np.bincount(windows.labels).clip(1)
    return bool(trained_shares.min() >= MIN_TRAINED_SHARE)


def _grid_starts_s(whole: WholeRecording, window_s: float) -> np.ndarray:
    """Return about where a recording's grid lies, without reading its signal."""
    starts_s = []
    for stretch in whole.stream.stretches:
        length_s = (stretch.stop - stretch.start) / whole.stream.sfreq
        starts_s.append(stretch.onset + window_s * np.arange(length_s // window_s))
    return np.sort(np.concatenate(starts_s))


def _kept_on_grid(windows: WindowSet, grids: dict[str, GridSurvey]) -> np.ndarray:
    """Return about which windows are left when states are cut on the grid: one that starts off it loses its last."""
    kept = np.ones(len(windows.labels), bool)
    if windows.cues or not grids:
        return kept
    slack_s = 1 / windows.sfreq
    for name, rows in windows.rows_by_recording().items():
        rows = rows[np.argsort(windows.start_s[rows])]
        start_s = windows.start_s[rows]
        grid_start_s = np.append(grids[name].start_s, np.inf)
        is_on_grid = grid_start_s[np.searchsorted(grid_start_s, start_s - slack_s)] < start_s + slack_s
        goes_on = (np.diff(start_s) < _window_s(windows) + slack_s) & (np.diff(windows.labels[rows]) == 0)
        kept[rows] = is_on_grid | np.append(goes_on, False)
    return kept


def baseline_doubts(windows: WindowSet, baseline: str | None) -> list[str]:
    """Return a warning if the baseline is taken from signal of one class, and so takes away what tells the classes."""
    if baseline not in ("recording", "subject"):
        return []
    by_subject = baseline == "subject" and windows.grouped_by == "subject"
    owners = np.unique(windows.groups if by_subject else windows.recordings, return_inverse=True)[1]
    if len(np.unique(owners * len(windows.classes) + windows.labels)) > owners.max() + 1:
        return []
    owner = "subject" if by_subject else "recording"
    remedy = "Leave it out."
    if baseline == "recording" and not baseline_doubts(windows, "subject"):
        remedy = "Leave it out, or use context.baseline=subject."
    return [
        f"Each {owner} has one label, so context.baseline={baseline} compares a window with signal of its own class. "
        f"That takes away the difference between the classes, and adds candidates that can only overfit. {remedy}"
    ]
