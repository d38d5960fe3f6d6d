"""Stand-ins for the `(windows, columns)` features of a corpus, which hold only some of the rows or the columns."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from glasswave.training.feature_store import StoredRows


@dataclass(frozen=True)
class SomeRows:
    """All columns of the rising `rows`: those that some fit learns from."""

    rows: np.ndarray
    values: Tensor | StoredRows
    shape: torch.Size

    def __getitem__(self, rows: np.ndarray) -> Tensor:
        positions = np.searchsorted(self.rows, rows).clip(max=len(self.rows) - 1)
        if (self.rows[positions] != rows).any():
            raise LookupError("Only the windows of the fits' samples have their features yet.")
        return self.values[positions]


@dataclass(frozen=True)
class SomeColumns:
    """The rising `columns` of all rows: those that some fitted model reads. The other columns hold 1.

    `sample_ranges` is `(2, all columns)`: the lowest and the highest values in the models' samples.
    """

    columns: Tensor
    values: Tensor | StoredRows
    shape: torch.Size
    sample_ranges: Tensor

    def __getitem__(self, rows: np.ndarray) -> Tensor:
        return next(self.in_turn([rows]))

    def in_turn(self, chunks: Iterable[np.ndarray]) -> Iterator[Tensor]:
        """Yield each chunk of rows in the memory of the one before, as filling in the 1s takes most of the time."""
        table = torch.empty(0, device="cpu")
        for rows in chunks:
            values = self.values[rows]
            if len(rows) > len(table):
                table = values.new_ones(len(rows), self.shape[1])
            yield table[: len(rows)].index_copy_(1, self.columns, values)
