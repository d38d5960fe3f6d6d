"""Which side of a manifest's split each window is on."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from glasswave.data.recordings.entries import Entry
from glasswave.data.windows import WindowSet

# Of a window that lies in rows of different sides, as with two annotation files for one recording.
BOTH = "train and test"


def window_assignment(entries: list[Entry], windows: WindowSet) -> np.ndarray | None:
    if all(entry.side is None for entry in entries):
        return None
    by_file: dict[Path, list[Entry]] = defaultdict(list)
    for entry in entries:
        by_file[entry.path.resolve()].append(entry)
    middles = windows.start_s + windows.window_samples / windows.sfreq / 2
    sides = np.full(len(middles), "", dtype=object)
    for parts in by_file.values():
        # A recording goes by the name in its first row.
        rows = np.flatnonzero(windows.recordings == parts[0].name)
        for part in parts:
            inside, side = rows[(middles[rows] >= part.start_s) & (middles[rows] < part.end_s)], part.side or ""
            sides[inside] = [side if earlier in ("", side) else BOTH for earlier in sides[inside]]
    return sides.astype(str)
