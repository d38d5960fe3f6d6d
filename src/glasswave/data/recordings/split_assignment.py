"""Assign each window to training or testing, by a manifest's split column."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from glasswave.data.recordings.entries import Entry
from glasswave.data.windows import WindowSet

# For a window that lies in rows with different splits, as with two annotation files for one recording.
BOTH = "train and test"


def window_assignment(entries: list[Entry], windows: WindowSet) -> np.ndarray | None:
    """Return for each window the split of the entry that holds its middle, or None if there is no split column."""
    if all(entry.split is None for entry in entries):
        return None
    entries_by_file: dict[Path, list[Entry]] = defaultdict(list)
    for entry in entries:
        entries_by_file[entry.path.resolve()].append(entry)
    middles_s = windows.start_s + windows.window_samples / windows.sfreq / 2
    assignment = np.full(len(middles_s), "", dtype=object)
    for file_entries in entries_by_file.values():
        # A recording goes by the name in its first row.
        rows = np.flatnonzero(windows.recordings == file_entries[0].name)
        for entry in file_entries:
            split = entry.split or ""
            inside = rows[(middles_s[rows] >= entry.start_s) & (middles_s[rows] < entry.end_s)]
            assignment[inside] = [split if earlier in ("", split) else BOTH for earlier in assignment[inside]]
    return assignment.astype(str)
