"""Reading a file that is not kept open: on another worker, or where its samples would fill the memory."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from glasswave.errors import GlasswaveError
from glasswave.io.formats.registry import read_contents
from glasswave.io.recording import Contents

# One for each thread that reads.
KEPT_OPEN = 4


def stamp(path: Path) -> tuple[int, int]:
    """Changes when the file is written to."""
    facts = path.stat()
    return facts.st_size, facts.st_mtime_ns


def check_unchanged(path: Path, expected: tuple[int, int]) -> None:
    if stamp(path) != expected:
        raise GlasswaveError(f"{path} has changed since it was opened. Start again once nothing writes to it.")


@dataclass(frozen=True)
class Reopening:
    """Stands in for `Contents.read`. The `stamp` keeps a long-lived worker from reading an earlier version."""

    path: Path
    sfreq: float | None
    stamp: tuple[int, int]

    def __call__(self, indices: list[int], start: int, stop: int) -> np.ndarray:
        return _opened(self).read(indices, start, stop)


@lru_cache(KEPT_OPEN)
def _opened(file: Reopening) -> Contents:
    return read_contents(file.path, file.sfreq)
