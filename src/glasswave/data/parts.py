"""Split a set of windows into parts that fit in memory. Features are computed and cached part by part."""

import hashlib
import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from glasswave.data.file_windows import FileWindows, RecordingWindows
from glasswave.data.windows import WindowSet, array_digest

PART_SAMPLES = 2**22
# Smaller where all is in memory, so that every thread has work.
SMALL_PART_SAMPLES = 2**20


@dataclass(frozen=True)
class Part:
    """Consecutive windows, in memory or in their file, and the `hours` of recording that they cover."""

    signals: np.ndarray | RecordingWindows
    hours: float

    def __len__(self) -> int:
        return len(self.signals)

    def read(self) -> np.ndarray:
        """Return the windows as `(windows, channels, samples)`."""
        return self.signals if isinstance(self.signals, np.ndarray) else self.signals.read()

    def digest(self) -> str:
        """Return a hash of the windows' samples."""
        if isinstance(self.signals, np.ndarray):
            return hashlib.sha256(np.ascontiguousarray(self.signals).data).hexdigest()
        return self.signals.digest()


def digest_of_rows(windows: WindowSet, rows: np.ndarray) -> str:
    """Return a hash of the samples of the rising `rows`, without reading a file."""
    x = windows.x
    return x.selected(rows).digest() if isinstance(x, FileWindows) else array_digest(x[rows])


def _by_recording(windows: WindowSet) -> list[np.ndarray] | list[RecordingWindows]:
    """Return the windows of each recording. Windows that were not cut from the user's files stay together."""
    if isinstance(windows.x, FileWindows):
        return windows.x.recordings
    if not windows.origins:
        return [windows.x]
    starts_recording = windows.recordings[1:] != windows.recordings[:-1]
    return np.split(windows.x, np.flatnonzero(starts_recording) + 1)


def parts_of(windows: WindowSet) -> list[Part]:
    """Split the windows into parts, in their order.

    Each of a user's recordings is split on its own, so that its cached parts outlast changes to other recordings.
    """
    part_samples = PART_SAMPLES if isinstance(windows.x, FileWindows) else SMALL_PART_SAMPLES
    samples_per_window = math.prod(windows.x.shape[1:])
    window_s = windows.window_samples / windows.sfreq
    step_s = np.diff(windows.start_s, append=np.inf)
    # Where windows overlap, the time counts once.
    overlaps_next = (step_s > 0) & (step_s < window_s)
    hours = np.where(overlaps_next, step_s, window_s) / 3600  # (windows,)

    parts = []
    first_row = 0
    for recording in _by_recording(windows):
        count = len(recording)
        part_count = min(count, math.ceil(count * samples_per_window / part_samples))
        bounds = np.linspace(0, count, part_count + 1).round().astype(int).tolist()
        for start, stop in pairwise(bounds):
            part_hours = float(hours[first_row + start : first_row + stop].sum())
            parts.append(Part(recording[start:stop], part_hours))
        first_row += count
    return parts
