"""Telling whether a dataset's labels are rare events against a background."""

import numpy as np

from glasswave.data.windows import WindowSet
from glasswave.evaluation.events.postprocessor import in_time_order

MAX_EVENT_SHARE = 0.25
# SzCORE takes events that are closer than this for one.
MERGED_WITHIN_S = 90.0
# Windows must cover this share of the time. Trials cover less.
MIN_COVERED = 0.8


def changing_recordings(windows: WindowSet, rows: np.ndarray | None = None) -> list[np.ndarray]:
    """Return the windows of each recording that has several labels, in the order of time.

    If `rows` is given, only those windows count, and the result holds positions in `rows`.
    """
    if rows is None:
        rows = np.arange(len(windows.labels))
    labels = windows.labels[rows]
    by_recording = in_time_order(windows.recordings[rows], windows.start_s[rows])
    return [positions for positions in by_recording if np.ptp(labels[positions]) > 0]


def evident_event(windows: WindowSet) -> str | None:
    """Return the rarer of two classes if the other is a background, and otherwise None.

    A background fills the time between the events, and lasts for minutes. That leaves out trials, and states that take
    turns, on which the SzCORE rules would mean nothing.
    """
    counts = np.bincount(windows.labels, minlength=2)
    recordings = changing_recordings(windows)
    if len(windows.classes) != 2 or not recordings or counts.min() > MAX_EVENT_SHARE * counts.sum():
        return None

    window_s = windows.window_samples / windows.sfreq
    steps_s = np.concatenate([np.diff(windows.start_s[rows]) for rows in recordings])
    covered_s = np.minimum(steps_s, window_s).sum()
    if covered_s < MIN_COVERED * steps_s.sum():
        return None

    event = int(counts.argmin())
    background_durations = []
    for rows in recordings:
        label_changes = np.flatnonzero(np.diff(windows.labels[rows])) + 1
        for run in np.split(rows, label_changes):
            if windows.labels[run[0]] != event:
                background_durations.append(np.ptp(windows.start_s[run]) + window_s)
    # By time, not by count: a cluster of seizures has many short pauses.
    long_background_s = sum(duration for duration in background_durations if duration >= MERGED_WITHIN_S)
    return windows.classes[event] if long_background_s > sum(background_durations) / 2 else None
