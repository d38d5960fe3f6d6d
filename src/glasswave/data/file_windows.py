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

# A stream is read by one thread at a time.
_LOCKS: WeakKeyDictionary[Stream, Lock] = WeakKeyDictionary()


@dataclass(frozen=True)
class RecordingWindows:
    """Some windows of one recording. `places` is `(windows, 2)`: the stretch, and the first sample within it.

    `signal` is a digest of all the windows that were cut from the recording.
    """

    windower: Windower
    places: np.ndarray
    fingerprints: np.ndarray
    signal: bytes

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, rows: np.ndarray | slice) -> "RecordingWindows":
        return replace(self, places=self.places[rows], fingerprints=self.fingerprints[rows])

    def digest(self) -> str:
        return hashlib.sha256(self.signal + self.places.tobytes()).hexdigest()

    def read(self) -> np.ndarray:
        """Windows that follow each other are read together."""
        windower, stream = self.windower, self.windower.stream
        stream.check_unchanged()
        breaks = np.flatnonzero((np.diff(self.places, axis=0) != (0, windower.step)).any(1)) + 1
        most, blocks = windower.windows_in(BLOCK_SAMPLES), []
        with _LOCKS.setdefault(stream, Lock()):
            for run in np.split(self.places, breaks):
                for done, (stretch, first) in zip(range(0, len(run), most), run[::most].tolist(), strict=True):
                    blocks.append(windower.block(stream.stretches[stretch], first, min(most, len(run) - done)).x)
        return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)


@dataclass(frozen=True)
class FileWindows:
    """Stands in for a `(windows, channels, samples)` array. Indexing it reads whole windows, and gives an array."""

    recordings: list[RecordingWindows]
    shape: tuple[int, int, int]

    def __len__(self) -> int:
        return self.shape[0]

    @cached_property
    def _firsts(self) -> np.ndarray:
        return np.cumsum([0, *map(len, self.recordings)])

    def __getitem__(self, key: Any) -> np.ndarray:
        rows, *within = key if isinstance(key, tuple) else (key,)
        chosen = np.arange(len(self))[rows]
        wanted = np.atleast_1d(chosen)
        owners = np.searchsorted(self._firsts, wanted, "right") - 1
        x = np.empty((len(wanted), *self.shape[1:]), np.float32)
        for owner in np.unique(owners):
            own = np.flatnonzero(owners == owner)
            own = own[np.argsort(wanted[own], kind="stable")]
            x[own] = self.recordings[owner][wanted[own] - self._firsts[owner]].read()
        return x[(slice(None) if np.ndim(chosen) else 0, *within)]

    def digest(self) -> str:
        return hashlib.sha256(repr([self.shape, *(some.digest() for some in self.recordings)]).encode()).hexdigest()

    def fingerprints(self) -> np.ndarray:
        return np.concatenate([some.fingerprints for some in self.recordings])
