"""A table of measures that moves to a scratch file when it is large, and is read in blocks of columns."""

import io
import tempfile
import weakref
from pathlib import Path
from typing import IO

import numpy as np

from glasswave.errors import GlasswaveError

# 32 MiB.
IN_MEMORY_VALUES = 2**23
BLOCK_COLUMNS = 128
VALUE_BYTES = 4


class Table:
    """A float32 table, stored one block of columns after the other, so that a median reads only its own block.

    It is not a memory map, since the pages of one would count as the process's memory.

    Attributes:
        blocks: The columns of each block.
    """

    def __init__(self, n_rows: int, n_columns: int, scratch: Path | None = None) -> None:
        self.n_rows = n_rows
        self.blocks = [slice(at, min(at + BLOCK_COLUMNS, n_columns)) for at in range(0, n_columns, BLOCK_COLUMNS)]
        self._bytes = n_rows * n_columns * VALUE_BYTES
        self._folder = scratch
        self._file: IO[bytes] = io.BytesIO()
        if n_rows * n_columns > IN_MEMORY_VALUES:
            try:
                if scratch:
                    scratch.mkdir(parents=True, exist_ok=True)
                self._file = tempfile.TemporaryFile(dir=scratch)  # noqa: SIM115 (it lives as long as the table)
            except OSError as error:
                raise self._no_room(error) from None
            weakref.finalize(self, self._file.close)

    def write(self, rows: np.ndarray, values: np.ndarray) -> None:
        """Store `(rows, columns)` values in the rising `rows`."""
        breaks = np.flatnonzero(np.diff(rows) != 1) + 1
        try:
            for run, run_values in zip(np.split(rows, breaks), np.split(values, breaks), strict=True):
                for block in self.blocks:
                    self._seek(int(run[0]), block)
                    self._file.write(np.ascontiguousarray(run_values[:, block], np.float32).data)
            self._file.flush()
        except OSError as error:
            raise self._no_room(error) from None

    def read(self, first: int, stop: int, block: slice) -> np.ndarray:
        """Return one of the `blocks` for the rows from `first` up to `stop`. Rows that were not written are 0."""
        values = np.zeros((stop - first, block.stop - block.start), np.float32)
        self._seek(first, block)
        stored = np.frombuffer(self._file.read(values.nbytes), np.float32)
        values.reshape(-1)[: len(stored)] = stored
        return values

    def _seek(self, row: int, block: slice) -> None:
        self._file.seek((self.n_rows * block.start + row * (block.stop - block.start)) * VALUE_BYTES)

    def _no_room(self, error: OSError) -> GlasswaveError:
        folder = self._folder or f"{tempfile.gettempdir()} (set TMPDIR for another folder)"
        return GlasswaveError(f"Context needs {self._bytes / 1e9:.1f} GB of scratch space in {folder}: {error}")
