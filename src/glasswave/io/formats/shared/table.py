"""The `Table`, which holds the cells of a text, Excel, Parquet or ARFF file."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from glasswave.io.formats.text.cells import parse_numbers


@dataclass(frozen=True)
class Table:
    """A table's cells as its file has them, whatever the format.

    Attributes:
        path: The file, for messages.
        headings: The name of each column, or None if the file has no header.
        columns: The cells of each column.
        line_numbers: The line of the file on which each row stands, for messages.
        decimal_comma: Whether numbers are written with a comma as the decimal mark.
        sfreq: The sampling rate that the file states, if any.
        preamble: The text above the first row of numbers.
        label_columns: The headings of the columns that the file declares to hold labels.
    """

    path: Path
    headings: list[str] | None
    columns: list[pd.Series]
    line_numbers: Sequence[int]
    decimal_comma: bool = False
    sfreq: float | None = None
    preamble: str = ""
    label_columns: frozenset[str] = frozenset()

    def heading(self, position: int) -> str:
        """Return a column's heading. In a table without a header, the headings are `column 1` and so on."""
        return self.headings[position] if self.headings else f"column {position + 1}"

    def is_padding(self, position: int) -> bool:
        """Return whether a column has an empty heading and no values, as a trailing delimiter makes it."""
        return not self.heading(position) and bool(self.columns[position].isna().all())

    def numbers(self, position: int) -> np.ndarray | None:
        """Return a column's values as floats, or None if the column holds text."""
        cells = self.columns[position]
        return parse_numbers(self.path, self.heading(position), cells, self.line_numbers, self.decimal_comma)
