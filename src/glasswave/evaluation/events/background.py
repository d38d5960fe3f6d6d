"""What a dataset's labels are like over time."""

import numpy as np

from glasswave.data.windows import WindowSet
from glasswave.evaluation.events.postprocessor import in_time_order

MAX_EVENT_SHARE = 0.25
# SzCORE takes events that are closer than this for one.
MERGED_WITHIN_S = 90.0
MIN_COVERED = 0.8


def changing_recordings(windows: WindowSet, rows: np.ndarray | None = None) -> list[np.ndarray]:
    """For each recording that has several labels, its positions in `rows`, or its windows, in the order of time."""
    rows = np.arange(len(windows.labels)) if rows is None else rows
    labels = windows.labels[rows]
    return [part for part in in_time_order(windows.recordings[rows], windows.start_s[rows]) if np.ptp(labels[part])]


def evident_event(windows: WindowSet) -> str | None:
    """The rarer of two classes, if the other is a background: it fills the time between, and lasts for minutes.

    That leaves out trials, and states that take turns, on which the SzCORE rules would mean nothing.
    """
    counts, parts = np.bincount(windows.labels, minlength=2), changing_recordings(windows)
    if len(windows.classes) != 2 or not parts or counts.min() > MAX_EVENT_SHARE * counts.sum():
        return None
    rare, window_s = int(counts.argmin()), windows.window_samples / windows.sfreq
    steps = np.concatenate([np.diff(windows.start_s[part]) for part in parts])
    if np.minimum(steps, window_s).sum() < MIN_COVERED * steps.sum():
        return None
    lulls = []
    for part in parts:
        for run in np.split(part, np.flatnonzero(np.diff(windows.labels[part])) + 1):
            if windows.labels[run[0]] != rare:
                lulls.append(np.ptp(windows.start_s[run]) + window_s)
    # By time, not by count: a cluster of seizures has many short lulls.
    lasting = sum(lull for lull in lulls if lull >= MERGED_WITHIN_S)
    return windows.classes[rare] if lasting > sum(lulls) / 2 else None
