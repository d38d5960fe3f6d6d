"""Which context suits a dataset, judged by how its labels lie in its recordings, and which would defeat its task."""

from typing import NamedTuple

import numpy as np
import torch

from glasswave.data.windows import WindowSet
from glasswave.evaluation.events.background import changing_recordings, evident_event
from glasswave.evaluation.events.postprocessor import in_time_order
from glasswave.features.context.options import ContextOptions
from glasswave.features.context.step import MIN_BASELINE_WINDOWS, Context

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


def context_advice(windows: WindowSet, background: str | None = None) -> Advice | None:
    """Return the context that suits the windows, or None. `background` is the class of `data.background`, if any."""
    if len(np.unique(windows.groups)) < MIN_GROUPS:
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
    return advice if advice and _leaves_enough(windows, advice.options) else None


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


def _leaves_enough(windows: WindowSet, options: ContextOptions) -> bool:
    """Return whether every class keeps enough windows and groups to train on, without those that lack a history."""
    context = Context(options, torch.zeros(0, dtype=torch.bool), _window_s(windows))
    trained = np.zeros(len(windows.labels), bool)
    for rows in in_time_order(windows.recordings, windows.start_s):
        start_s = torch.from_numpy(windows.start_s[rows].astype(float))
        grid_start_s = torch.from_numpy(_grid_starts_s(windows, rows))
        trained[rows] = context.has_history(start_s, grid_start_s).numpy()
    for label in range(len(windows.classes)):
        members = windows.labels == label
        n_groups = len(np.unique(windows.groups[members]))
        n_groups_left = len(np.unique(windows.groups[members & trained]))
        if trained[members].mean() < MIN_TRAINED_SHARE or n_groups_left <= n_groups / 2:
            return False
    return True


def _grid_starts_s(windows: WindowSet, rows: np.ndarray) -> np.ndarray:
    """Return about where the grid of the recording with these `rows` lies, without reading its signal."""
    whole = windows.files.get(str(windows.recordings[rows[0]]))
    if whole is None:
        return windows.start_s[rows].astype(float)
    window_s = _window_s(windows)
    starts_s = []
    for stretch in whole.stream.stretches:
        length_s = (stretch.stop - stretch.start) / whole.stream.sfreq
        starts_s.append(stretch.onset + window_s * np.arange(length_s // window_s))
    return np.sort(np.concatenate(starts_s))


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
