"""From the lines of a text file to the cells of its table."""

import io
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from glasswave.errors import GlasswaveError, warn
from glasswave.io.formats.shared.table import Table
from glasswave.io.formats.text.layout import COMMENT, WHITESPACE, TextLayout, find_layout, is_blank, split_line

# As in pandas, but for "None", which can be the name of a class.
_NOT_A_NUMBER = ["", "NA", "N/A", "n/a", "#N/A", "#NA", "<NA>", "NULL", "null", "NaN", "-NaN", "nan", "-nan"]
_NOT_A_NUMBER += ["1.#IND", "-1.#IND", "1.#QNAN", "-1.#QNAN", "#N/A N/A"]


def _frame(path: Path, rows: list[str], numbers: list[int], layout: TextLayout) -> pd.DataFrame:
    widest = max(row.count(layout.delimiter) for row in rows) + 1 if layout.delimiter != WHITESPACE else 0
    width = max(layout.width, len(layout.headings or ()))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            frame = pd.read_csv(
                io.StringIO("\n".join(rows)),
                sep=r"\s+" if layout.delimiter == WHITESPACE else layout.delimiter,
                names=range(max(width, widest or max(len(row.split()) for row in rows))),
                skipinitialspace=True,
                skip_blank_lines=False,
                keep_default_na=False,
                na_values=_NOT_A_NUMBER,
            )
    except pd.errors.ParserError as error:
        raise GlasswaveError(f"{path} is no regular table: {str(error).strip()}") from None
    if len(extra := np.flatnonzero(frame.iloc[:, width:].notna().any(axis=1))):
        raise GlasswaveError(f"{path}, line {numbers[extra[0]]}: more than the {width} values of the other lines.")
    for row in np.flatnonzero(frame[layout.width - 1].isna()).tolist():
        if len(cells := split_line(rows[row], layout.delimiter)) >= layout.width:
            continue
        if row < len(rows) - 1:
            raise GlasswaveError(f"{path}, line {numbers[row]}: {len(cells)} values, where others have {layout.width}.")
        warn(f"{path}: the last line is incomplete, and was left out.")
        frame = frame.iloc[:-1]
    return frame.iloc[:, :width]


def body(lines: list[str], layout: TextLayout) -> tuple[list[str], list[int]]:
    """The table's rows, and the number of each one's line."""
    # Files joined end to end repeat their header.
    above = {line for line in lines[: layout.first_row] if not re.fullmatch(r"[\W\d]*", line)}
    numbers = [
        number
        for number, line in enumerate(lines[layout.first_row :], layout.first_row + 1)
        if not is_blank(line) and not COMMENT.match(line) and line not in above
    ]
    return [lines[number - 1] for number in numbers], numbers


def parse(path: Path, layout: TextLayout, rows: list[str], numbers: list[int]) -> Table:
    frame = _frame(path, rows, numbers, layout)
    if layout.headings and "Elements" in layout.headings:
        # Mind Monitor writes each event on a row of its own, without samples.
        keep = frame[layout.headings.index("Elements")].isna() | frame[1].notna()
        frame, numbers = frame[keep], np.array(numbers[: len(keep)])[keep.to_numpy()].tolist()
    columns, lines = [cells for _, cells in frame.items()], numbers[: len(frame)]
    return Table(path, layout.headings, columns, lines, layout.decimal_comma, layout.sfreq, layout.notes)


def table_in(path: Path, lines: list[str], delimiter: str | None = None) -> Table:
    layout = find_layout(path, lines, delimiter)
    return parse(path, layout, *body(lines, layout))
