"""Split the lines of a text file into a `Table` of cells."""

import io
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from glasswave.errors import GlasswaveError, warn
from glasswave.io.formats.shared.table import Table
from glasswave.io.formats.text.layout import COMMENT, WHITESPACE, TextLayout, find_layout, is_blank, split_line

# pandas' spellings of a missing value, without "None", which can be the name of a class.
_NOT_A_NUMBER = ["", "NA", "N/A", "n/a", "#N/A", "#NA", "<NA>", "NULL", "null", "NaN", "-NaN", "nan", "-nan"]
_NOT_A_NUMBER += ["1.#IND", "-1.#IND", "1.#QNAN", "-1.#QNAN", "#N/A N/A"]


def data_lines(lines: list[str], layout: TextLayout) -> tuple[list[str], list[int]]:
    """Return the lines that are rows of the table, and their line numbers, counted from 1."""
    # Files that were joined end to end repeat their header.
    header_lines = {line for line in lines[: layout.first_row] if not re.fullmatch(r"[\W\d]*", line)}
    line_numbers = [
        number
        for number, line in enumerate(lines[layout.first_row :], layout.first_row + 1)
        if not is_blank(line) and not COMMENT.match(line) and line not in header_lines
    ]
    return [lines[number - 1] for number in line_numbers], line_numbers


def _split_with_pandas(path: Path, lines: list[str], delimiter: str, min_columns: int) -> pd.DataFrame:
    """Return the cells of the lines, with as many columns as the longest line has, and at least `min_columns`."""
    if delimiter == WHITESPACE:
        separator = r"\s+"
        max_cells = max(len(line.split()) for line in lines)
    else:
        separator = delimiter
        max_cells = max(line.count(delimiter) for line in lines) + 1
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            return pd.read_csv(
                io.StringIO("\n".join(lines)),
                sep=separator,
                names=range(max(min_columns, max_cells)),
                skipinitialspace=True,
                skip_blank_lines=False,
                keep_default_na=False,
                na_values=_NOT_A_NUMBER,
            )
    except pd.errors.ParserError as error:
        raise GlasswaveError(f"{path} is no regular table: {str(error).strip()}") from None


def _parse_cells(path: Path, layout: TextLayout, lines: list[str], line_numbers: list[int]) -> pd.DataFrame:
    """Return the cells of the lines. A line with too many or too few is an error, but a short last line is left out."""
    # The header may name columns that most rows leave empty.
    n_columns = max(layout.n_columns, len(layout.headings or ()))
    frame = _split_with_pandas(path, lines, layout.delimiter, n_columns)

    long_rows = np.flatnonzero(frame.iloc[:, n_columns:].notna().any(axis=1))
    if len(long_rows):
        raise GlasswaveError(
            f"{path}, line {line_numbers[long_rows[0]]}: more than the {n_columns} values of the other lines."
        )

    # pandas fills a short line with NaN, so only the line itself tells an absent cell from an empty one.
    for row in np.flatnonzero(frame[layout.n_columns - 1].isna()).tolist():
        n_cells = len(split_line(lines[row], layout.delimiter))
        if n_cells >= layout.n_columns:
            continue
        if row < len(lines) - 1:
            raise GlasswaveError(
                f"{path}, line {line_numbers[row]}: {n_cells} values, where others have {layout.n_columns}."
            )
        warn(f"{path}: the last line is incomplete, and was left out.")
        frame = frame.iloc[:-1]
    return frame.iloc[:, :n_columns]


def parse_table(path: Path, layout: TextLayout, lines: list[str], line_numbers: list[int]) -> Table:
    """Return the table in the lines that `data_lines` selected."""
    frame = _parse_cells(path, layout, lines, line_numbers)
    line_numbers = line_numbers[: len(frame)]
    if layout.headings and "Elements" in layout.headings:
        # Mind Monitor writes each event on a row of its own, without samples.
        events = frame[layout.headings.index("Elements")]
        is_sample = events.isna() | frame[1].notna()
        frame = frame[is_sample]
        line_numbers = np.array(line_numbers)[is_sample.to_numpy()].tolist()
    columns = [cells for _, cells in frame.items()]
    return Table(path, layout.headings, columns, line_numbers, layout.decimal_comma, layout.sfreq, layout.preamble)


def table_from_lines(path: Path, lines: list[str], delimiter: str | None = None) -> Table:
    """Find the table in all the lines of a file, and return it. The delimiter is detected unless one is given."""
    layout = find_layout(path, lines, delimiter)
    row_lines, line_numbers = data_lines(lines, layout)
    return parse_table(path, layout, row_lines, line_numbers)
