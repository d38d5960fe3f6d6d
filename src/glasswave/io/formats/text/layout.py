"""Find a text table's delimiter, decimal mark, header and first row of numbers."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, zip_longest
from pathlib import Path

from glasswave.errors import GlasswaveError
from glasswave.io.channels.names import is_electrode, non_eeg_kind
from glasswave.io.formats.text.cells import MISSING, has_decimal_comma, is_number
from glasswave.io.formats.text.preamble import RATE, find_column_names, find_rate
from glasswave.io.units import microvolts_per

# A spreadsheet's #N/A or #DIV/0! is a cell, not a comment.
COMMENT = re.compile(r'\s*"?(#(?!N/A|[A-Z/0]+[!?])|%|//)')
# As a delimiter, this stands for any run of spaces and tabs.
WHITESPACE = " "
# The layout is judged from this many lines, not counting blank lines and comments.
PROBE_LINES = 400


@dataclass(frozen=True)
class TextLayout:
    """How a text table is written.

    Attributes:
        delimiter: The character between two cells.
        decimal_comma: Whether the decimal mark is a comma.
        headings: The name of each column, or None if there is no header.
        first_row: The index of the line that holds the first row of numbers.
        n_columns: The number of cells that most rows have.
        sfreq: The sampling rate that the preamble states, if any.
        preamble: The text above the first row of numbers.
    """

    delimiter: str
    decimal_comma: bool
    headings: list[str] | None
    first_row: int
    n_columns: int
    sfreq: float | None
    preamble: str


def is_blank(line: str) -> bool:
    """Return whether a line holds nothing but spaces, delimiters and quotes."""
    return not line.strip(' \t,;|"\xa0')


def split_line(line: str, delimiter: str) -> list[str]:
    """Return the cells of a line, without their quotes and surrounding spaces."""
    if delimiter == WHITESPACE:
        line = " ".join(line.split())
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    else:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _filled_width(cells: list[str]) -> int:
    """Return the number of cells, not counting empty ones at the end."""
    width = len(cells)
    while width and not cells[width - 1]:
        width -= 1
    return width


def _is_space_separated(line: str) -> bool:
    """Return whether a line is nothing but numbers and missing values, with spaces between them."""
    if not re.search(r"[\w.] +[-+\w.]", line):
        return False
    filled = [cell for cell in line.split() if cell.lower() not in MISSING]
    return bool(filled) and all(map(is_number, filled))


def _find_delimiter(lines: list[str]) -> str:
    """Return the delimiter that most of the lines have."""
    # Spaces and commas are tried last, as a space may be padding, and a comma may be the decimal mark.
    for delimiter in ("\t", ";", "|"):
        if 2 * sum(delimiter in line.strip() for line in lines) > len(lines):
            return delimiter
    if 2 * sum(map(_is_space_separated, lines)) > len(lines):
        return WHITESPACE
    return ","


def _looks_like_heading(cell: str) -> bool:
    """Return whether a cell names an electrode or another known column, or ends in a digit, as `ch1` does."""
    if not re.search(r"\w", cell):
        return False
    return bool(is_electrode(cell) or non_eeg_kind(cell) or re.search(r"\d$", cell))


def _is_title(line: str, cells: list[str], n_columns: int) -> bool:
    """Return whether a line is a title: a single cell above several columns, or a sentence above one column."""
    if _filled_width(cells) > 1:
        return False
    return n_columns > 1 or (len(line.split()) > 1 and not is_electrode(cells[0]))


def _header_candidates(preamble: list[str], delimiter: str, n_columns: int) -> Iterator[list[str]]:
    """Yield the cells of each line that could be the header: those nearest to the numbers first, and comments last."""
    comments = [line for line in preamble if COMMENT.match(line)]
    plain_lines = [line for line in preamble if not COMMENT.match(line)]
    for line in reversed(comments + plain_lines):
        is_comment = bool(COMMENT.match(line))
        if is_comment:
            cells = split_line(COMMENT.sub("", line, 1).strip(), delimiter)
            # The comment sign may have had a cell of its own.
            if len(cells) == n_columns + 1 and not cells[0]:
                cells = cells[1:]
        else:
            cells = split_line(line, delimiter)
        if len(cells) < n_columns or RATE.search(line) or _is_title(line, cells, n_columns):
            continue
        may_be_prose = is_comment or (delimiter == WHITESPACE and len(cells) > n_columns)
        if may_be_prose and not any(map(_looks_like_heading, cells)):
            continue
        yield [re.sub(r"^\[(.*)\]$", r"\1", cell) for cell in cells]


def _is_line_of_units(cells: list[str], cells_above: list[str]) -> bool:
    """Return whether a line gives units: it names a voltage, or only the line above it names electrodes."""
    if any(map(microvolts_per, cells)):
        return True
    return not any(map(is_electrode, cells)) and any(map(is_electrode, cells_above))


def _find_headings(preamble: list[str], delimiter: str, n_columns: int) -> list[str] | None:
    """Return the columns' names, or None if there is no header. A line of units below the names is joined to them."""
    candidates = list(_header_candidates(preamble, delimiter, n_columns))
    if not candidates:
        return None
    nearest = candidates[0]
    if len(candidates) == 1:
        return nearest
    names = candidates[1]
    units = [cell.strip("()") for cell in nearest]
    if not _is_line_of_units(units, names):
        return nearest
    headings = []
    for name, unit in zip_longest(names, units, fillvalue=""):
        is_voltage_or_time = microvolts_per(unit) or unit.lower().endswith("s")
        headings.append(f"{name} ({unit})" if is_voltage_or_time else name)
    return headings


def _rises_evenly(row: list[str]) -> bool:
    """Return whether a row holds eight or more numbers that rise in about equal steps."""
    values = [float(cell) for cell in row if re.fullmatch(r"-?\d+(\.\d+)?", cell)]
    steps = [after - before for before, after in pairwise(values)]
    return len(steps) >= 7 and 0 < max(steps) < 1.5 * min(steps)


def _starts_with_numeric_header(rows: list[list[str]]) -> bool:
    """Return whether the first row is a header of numbers: pandas' 0, 1, 2, or a long run such as sample times."""
    filled = [cell for cell in rows[0] if cell]
    counts_from_zero = filled == [str(number) for number in range(len(filled))]
    if not counts_from_zero and not _rises_evenly(rows[0]):
        return False
    # If the next row rises evenly too, both are data.
    return len(rows) == 1 or not _rises_evenly(rows[1])


def _numeric_columns(rows: list[list[str]]) -> list[int]:
    """Return the positions of the columns that hold numbers, judging by the second half of the rows."""
    last_rows = [row for row in rows[len(rows) // 2 :] if any(map(is_number, row))]
    number_counts: Counter[int] = Counter()
    for row in last_rows:
        number_counts.update(position for position, cell in enumerate(row) if is_number(cell))
    mostly_numeric = [position for position, count in number_counts.items() if 2 * count > len(last_rows)]
    return mostly_numeric or list(number_counts)


def _is_data_row(row: list[str], numeric_columns: list[int]) -> bool:
    """Return whether a row has numbers in the numeric columns, and is neither a header nor a note of the rate."""
    cells = [row[position] for position in numeric_columns if position < len(row)]
    n_absent = len(numeric_columns) - len(cells)
    words = [cell for cell in cells if not is_number(cell) and cell.lower() not in MISSING]
    if not any(map(is_number, cells)) or 2 * (len(words) + n_absent) >= len(numeric_columns):
        return False
    # A header may name its channels by numbers, beside a column named `time`.
    if any(non_eeg_kind(word) or is_electrode(word) for word in words if word != "?"):
        return False
    return not RATE.search(" ".join(row))


def _first_data_row(rows: list[list[str]]) -> int | None:
    """Return the index of the first row that has numbers where the last rows do, or None if there is no such row."""
    numeric_columns = _numeric_columns(rows)
    if not numeric_columns:
        return None
    has_numeric_header = len(numeric_columns) > 1 and _starts_with_numeric_header(rows)
    for index in range(1 if has_numeric_header else 0, len(rows)):
        if _is_data_row(rows[index], numeric_columns):
            return index
    return None


def _may_be_one_column(data_lines: list[str], headings: list[str] | None) -> bool:
    """Return whether lines such as `12,5` could each be one number with a decimal comma, rather than two cells."""
    has_comma = ["," in line for line in data_lines]
    if not any(has_comma) or not all(re.fullmatch(r"[-+]?\d+(,\d+)?", line) for line in data_lines):
        return False
    header_names_both = headings and len(headings) > 1 and all(has_comma)
    return not header_names_both


def _one_column_heading(path: Path, preamble: list[str], data_lines: list[str], line_number: int) -> list[str] | None:
    """Return the heading, if any, of a single column with decimal commas. Raise an error if it may be two columns."""
    headings = _find_headings(preamble, ";", 1)
    # Two whole numbers would never be written as 1,05 or -0,5, or without a comma.
    if headings or any(re.search(r",0\d|^-0,|^[^,]*$", line) for line in data_lines):
        return headings
    raise GlasswaveError(
        f"{path}, line {line_number}: {data_lines[0]!r} may be one number with a decimal comma, or two "
        "channels. Add a header line with a name for each channel."
    )


def _check_no_short_header(path: Path, preamble: list[str], delimiter: str, n_columns: int) -> None:
    """Raise an error if a table in which no header was found has a line that names electrodes, but too few."""
    for line in reversed(preamble):
        if not COMMENT.match(line) and sum(map(is_electrode, split_line(line, delimiter))) > 1:
            raise GlasswaveError(
                f"{path}: the header {line[:60]!r} has fewer names than the {n_columns} columns below it."
            )


def find_layout(path: Path, lines: list[str], delimiter: str | None = None) -> TextLayout:
    """Return the layout of the table in a file's lines. The delimiter is detected unless one is given."""
    probe_indices = [
        index for index, line in enumerate(lines[: 20 * PROBE_LINES]) if not is_blank(line) and not COMMENT.match(line)
    ]
    probe_lines = [lines[index] for index in probe_indices[:PROBE_LINES]]
    # The first half may be a title or a header, which need not have the table's delimiter.
    delimiter = delimiter or _find_delimiter(probe_lines[len(probe_lines) // 2 :])
    probe_rows = [split_line(line, delimiter) for line in probe_lines]

    first = _first_data_row(probe_rows)
    if first is None:
        raise GlasswaveError(f"{path} holds no table of numbers.")
    first_row = probe_indices[first]
    preamble = [line for line in lines[:first_row] if not is_blank(line)]
    data_lines = [line.strip() for line in probe_lines[first:]]
    data_rows = probe_rows[first:]

    n_columns, _ = Counter(map(_filled_width, data_rows)).most_common(1)[0]
    headings = find_column_names(preamble, n_columns) or _find_headings(preamble, delimiter, n_columns)
    if delimiter == "," and _may_be_one_column(data_lines, headings):
        headings = _one_column_heading(path, preamble, data_lines, first_row + 1)
        # Any delimiter that the lines lack leaves them whole.
        delimiter = ";"
        n_columns = 1
        data_rows = [split_line(line, delimiter) for line in probe_lines[first:]]
    if headings is None:
        _check_no_short_header(path, preamble, delimiter, n_columns)
    # The numbers with which pandas heads unnamed columns are no names.
    if headings and headings == [str(number) for number in range(len(headings))]:
        headings = None

    decimal_comma = has_decimal_comma(path, [cell for row in data_rows for cell in row])
    return TextLayout(
        delimiter, decimal_comma, headings, first_row, n_columns, find_rate(preamble), "\n".join(preamble)
    )
