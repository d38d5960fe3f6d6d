"""Reading a file that is not kept open: on another worker, or where its samples would fill the memory."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from glasswave.errors import GlasswaveError
from glasswave.io.formats.registry import read_contents
from glasswave.io.recording import Contents

# The number of files that stay open: one for each thread that reads.
KEPT_OPEN = 4


def stamp(path: Path) -> tuple[int, int]:
    """Return the file's size and modification time, which change when it is written to."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def check_unchanged(path: Path, expected: tuple[int, int]) -> None:
    """Raise an error unless the file still has the `expected` stamp."""
    if stamp(path) != expected:
        raise GlasswaveError(f"{path} has changed since it was opened. Start again once nothing writes to it.")


@dataclass(frozen=True)
class Reopening:
    """A replacement for `Contents.read` that opens the file when it is called, and can be pickled.

    The `stamp` is part of the key under which an open file is kept, so a long-lived worker never reads a stale one.
    """

    path: Path
    sfreq: float | None
    stamp: tuple[int, int]

    def __call__(self, indices: list[int], start: int, stop: int) -> np.ndarray:
        return _opened(self).read(indices, start, stop)


@lru_cache(KEPT_OPEN)
def _opened(file: Reopening) -> Contents:
    return read_contents(file.path, file.sfreq)
