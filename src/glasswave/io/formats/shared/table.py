"""A table's cells as its file has them, whatever the format."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from glasswave.io.formats.text.cells import numbers_in


@dataclass(frozen=True)
class Table:
    """`lines` has each row's number in the file, for messages. `notes` is the text above the table.

    `nominal` names the columns that the file declares to hold labels.
    """

    path: Path
    headings: list[str] | None
    columns: list[pd.Series]
    lines: Sequence[int]
    decimal_comma: bool = False
    sfreq: float | None = None
    notes: str = ""
    nominal: frozenset[str] = frozenset()

    def heading(self, position: int) -> str:
        return self.headings[position] if self.headings else f"column {position + 1}"

    def numbers(self, position: int) -> np.ndarray | None:
        """None for a column of text."""
        return numbers_in(self.path, self.heading(position), self.columns[position], self.lines, self.decimal_comma)
