"""A set of windows in pieces that fit the memory: the units of work, and of the feature cache."""

import hashlib
import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from glasswave.data.file_windows import FileWindows, RecordingWindows
from glasswave.data.windows import WindowSet

PART_SAMPLES = 2**22
# Smaller where all is in memory, so that every thread has work.
SMALL_PART_SAMPLES = 2**20


@dataclass(frozen=True)
class Part:
    signals: np.ndarray | RecordingWindows
    hours: float

    def __len__(self) -> int:
        return len(self.signals)

    def read(self) -> np.ndarray:
        return self.signals if isinstance(self.signals, np.ndarray) else self.signals.read()

    def digest(self) -> str:
        if isinstance(self.signals, np.ndarray):
            return hashlib.sha256(np.ascontiguousarray(self.signals).data).hexdigest()
        return self.signals.digest()


def parts_of(windows: WindowSet) -> list[Part]:
    """In the windows' order. A part of a user's recording depends on no other recording."""
    x, firsts = windows.x, [0]
    if windows.origins:
        firsts += (np.flatnonzero(windows.recordings[1:] != windows.recordings[:-1]) + 1).tolist()
    wholes: list[np.ndarray] | list[RecordingWindows]
    if isinstance(x, FileWindows):
        wholes, samples = x.recordings, PART_SAMPLES
    else:
        wholes, samples = np.split(x, firsts[1:]), SMALL_PART_SAMPLES
    window_s = windows.window_samples / windows.sfreq
    steps = np.diff(windows.start_s, append=np.inf)
    # Where windows overlap, the time counts once.
    hours = np.where((steps > 0) & (steps < window_s), steps, window_s) / 3600
    parts, done = [], 0
    for whole in wholes:
        count = min(len(whole), math.ceil(len(whole) * math.prod(x.shape[1:]) / samples))
        for start, stop in pairwise(np.linspace(0, len(whole), count + 1).round().astype(int).tolist()):
            parts.append(Part(whole[start:stop], float(hours[done + start : done + stop].sum())))
        done += len(whole)
    return parts
