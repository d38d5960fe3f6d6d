"""Windows that stay in their files, and are read when they are asked for."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from threading import Lock
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from glasswave.data.windowing import BLOCK_SAMPLES, Windower
from glasswave.io.stream import Stream

# Reading so many samples that nobody asked for takes about as long as starting another read.
MAX_SKIPPED_SAMPLES = 2**16
# A stream is read by one thread at a time.
_LOCKS: WeakKeyDictionary[Stream, Lock] = WeakKeyDictionary()


@dataclass(frozen=True)
class RecordingWindows:
    """A selection of one recording's windows, which are read from its file on demand.

    Attributes:
        windower: Reads and preprocesses the windows.
        places: `(windows, 2)`: the index of each window's stretch, and the window's first sample in that stretch.
        fingerprints: `(windows,)`, by which each window can be recognised in other data.
        signal_digest: A hash of all windows that were cut from the recording, selected or not.
    """

    windower: Windower
    places: np.ndarray
    fingerprints: np.ndarray
    signal_digest: bytes

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, rows: np.ndarray | slice) -> "RecordingWindows":
        return replace(self, places=self.places[rows], fingerprints=self.fingerprints[rows])

    def digest(self) -> str:
        """Return a hash of the recording's signal and of this selection."""
        return hashlib.sha256(self.signal_digest + self.places.tobytes()).hexdigest()

    def read(self) -> np.ndarray:
        """Read the windows as `(windows, channels, samples)`. Windows that lie close together are read together."""
        windower = self.windower
        stream = windower.stream
        stream.check_unchanged()
        # A window follows the one before if it lies in the same stretch, a few whole steps later.
        max_skipped = MAX_SKIPPED_SAMPLES // (len(stream.indices) * max(windower.samples, windower.step))
        stretch_change, distance = np.diff(self.places, axis=0).T
        steps, remainder = np.divmod(distance, windower.step)
        follows = (stretch_change == 0) & (remainder == 0) & (steps >= 1) & (steps <= 1 + max_skipped)
        max_windows = windower.windows_in(BLOCK_SAMPLES)
        blocks = []
        with _LOCKS.setdefault(stream, Lock()):
            for run in np.split(self.places, np.flatnonzero(~follows) + 1):
                block_of_window = (run[:, 1] - run[0, 1]) // windower.step // max_windows
                for places in np.split(run, np.flatnonzero(np.diff(block_of_window)) + 1):
                    stretch_index, first = places[0].tolist()
                    wanted = (places[:, 1] - first) // windower.step
                    x = windower.block(stream.stretches[stretch_index], first, int(wanted[-1]) + 1).x
                    blocks.append(x if len(x) == len(wanted) else x[wanted])
        return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)


@dataclass(frozen=True)
class FileWindows:
    """Stands in for a `(windows, channels, samples)` array. Indexing it reads whole windows, and gives an array."""

    recordings: list[RecordingWindows]
    shape: tuple[int, int, int]

    def __len__(self) -> int:
        return self.shape[0]

    @cached_property
    def _first_rows(self) -> np.ndarray:
        """The row of each recording's first window, and then the number of all windows."""
        return np.cumsum([0, *map(len, self.recordings)])

    def __getitem__(self, key: Any) -> np.ndarray:
        row_key, *other_keys = key if isinstance(key, tuple) else (key,)
        selected = np.arange(len(self))[row_key]
        rows = np.atleast_1d(selected)
        recording_of_row = np.searchsorted(self._first_rows, rows, "right") - 1
        x = np.empty((len(rows), *self.shape[1:]), np.float32)
        for recording in np.unique(recording_of_row):
            # Read in the order of the file, so that consecutive windows are read together.
            positions = np.flatnonzero(recording_of_row == recording)
            positions = positions[np.argsort(rows[positions], kind="stable")]
            rows_in_recording = rows[positions] - self._first_rows[recording]
            x[positions] = self.recordings[recording][rows_in_recording].read()
        # As in NumPy, a single number for the row drops the first axis.
        first_key = slice(None) if np.ndim(selected) else 0
        return x[(first_key, *other_keys)]

    def selected(self, rows: np.ndarray) -> "FileWindows":
        """Return only the rising `rows`, without reading them."""
        bounds = np.searchsorted(rows, self._first_rows)
        recordings = [
            self.recordings[number][rows[bounds[number] : bounds[number + 1]] - self._first_rows[number]]
            for number in np.flatnonzero(np.diff(bounds))
        ]
        return FileWindows(recordings, (len(rows), *self.shape[1:]))

    def digest(self) -> str:
        """Return a hash of all windows, without reading a file."""
        digests = [recording.digest() for recording in self.recordings]
        return hashlib.sha256(repr([self.shape, *digests]).encode()).hexdigest()

    def fingerprints(self) -> np.ndarray:
        return np.concatenate([recording.fingerprints for recording in self.recordings])
