"""Finds a text table's delimiter, decimal mark, header and first row of numbers."""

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
from glasswave.io.formats.text.preamble import RATE, listed_names, rate_in
from glasswave.io.units import microvolts_per

# A spreadsheet's #N/A or #DIV/0! is a cell, not a comment.
COMMENT = re.compile(r'\s*"?(#(?!N/A|[A-Z/0]+[!?])|%|//)')
WHITESPACE = " "
PROBE_LINES = 400


@dataclass(frozen=True)
class TextLayout:
    delimiter: str
    decimal_comma: bool
    headings: list[str] | None
    first_row: int
    width: int
    sfreq: float | None
    notes: str


def is_blank(line: str) -> bool:
    return not line.strip(' \t,;|"\xa0')


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == WHITESPACE:
        line = " ".join(line.split())
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []) if '"' in line else None
    return [cell.strip() for cell in (line.split(delimiter) if cells is None else cells)]


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells = cells[:-1]
    return cells


def _numeric_share(cells: list[str]) -> float:
    filled = [cell for cell in cells if cell.lower() not in MISSING]
    return sum(map(is_number, filled)) / max(1, len(filled))


def _delimiter(rows: list[str]) -> str:
    """The one that most rows have. A comma comes late, as it may be a decimal mark; a blank may just be padding."""
    for delimiter in ("\t", ";", "|"):
        if 2 * sum(delimiter in row.strip() for row in rows) > len(rows):
            return delimiter
    spaced = sum(bool(re.search(r"[\w.] +[-+\w.]", row)) and _numeric_share(row.split()) == 1 for row in rows)
    return WHITESPACE if 2 * spaced > len(rows) else ","


def _is_known(cell: str) -> bool:
    return bool(re.search(r"\w", cell) and (is_electrode(cell) or non_eeg_kind(cell) or re.search(r"\d$", cell)))


def _named_lines(above: list[str], delimiter: str, width: int) -> Iterator[list[str]]:
    """The lines above the numbers that have a cell for every column: the nearest first, and comments last."""
    comments = [line for line in above if COMMENT.match(line)]
    for line in reversed(comments + [line for line in above if line not in comments]):
        cells = split_line(COMMENT.sub("", line, 1).strip() if line in comments else line, delimiter)
        if line in comments and len(cells) == width + 1 and not cells[0]:
            cells = cells[1:]
        if len(cells) < width or RATE.search(line):
            continue
        # One cell above several columns, or a sentence above one, is a title.
        title = len(_trimmed(cells)) <= 1 and (width > 1 or (len(line.split()) > 1 and not is_electrode(cells[0])))
        doubtful = line in comments or (delimiter == WHITESPACE and len(cells) > width)
        if not title and (not doubtful or any(map(_is_known, cells))):
            yield [re.sub(r"^\[(.*)\]$", r"\1", cell) for cell in cells]


def _headings(above: list[str], delimiter: str, width: int) -> list[str] | None:
    """The columns' names, each with its unit where a line of units stands below them."""
    nearest, *earlier = [*_named_lines(above, delimiter, width), None]
    if nearest is None or earlier[0] is None:
        return nearest
    units = [cell.strip("()") for cell in nearest]
    if not any(map(microvolts_per, units)) and (
        any(map(is_electrode, units)) or not any(map(is_electrode, earlier[0]))
    ):
        return nearest
    pairs = zip_longest(earlier[0], units, fillvalue="")
    return [f"{name} ({unit})" if microvolts_per(unit) or unit.lower().endswith("s") else name for name, unit in pairs]


def _first_row(rows: list[list[str]]) -> int | None:
    """The first row whose numbers stand where those of the last rows do."""
    tail = [row for row in rows[len(rows) // 2 :] if any(map(is_number, row))]
    if not tail:
        return None
    votes = Counter(index for row in tail for index, cell in enumerate(row) if is_number(cell))
    numeric = [index for index, count in votes.items() if 2 * count > len(tail)] or list(votes)
    for number, row in enumerate(rows):
        cells = [row[index] if index < len(row) else "?" for index in numeric]
        words = [cell for cell in cells if not is_number(cell) and cell.lower() not in MISSING]
        counting = len(numeric) > 1 and number == 0 and _numbers_columns(row) and not any(map(_rises_evenly, rows[1:2]))
        if any(map(is_number, cells)) and 2 * len(words) < len(cells) and not counting and not _is_header(row, words):
            return number
    return None


def _numbers_columns(row: list[str]) -> bool:
    """pandas heads unnamed columns with their numbers. A long run may also start at 1, or hold the samples' times."""
    return [cell for cell in row if cell] == [str(n) for n in range(sum(map(bool, row)))] or _rises_evenly(row)


def _rises_evenly(row: list[str]) -> bool:
    values = [float(cell) for cell in row if re.fullmatch(r"-?\d+(\.\d+)?", cell)]
    steps = [after - before for before, after in pairwise(values)]
    return len(steps) >= 7 and 0 < max(steps) < 1.5 * min(steps)


def _is_header(row: list[str], words: list[str]) -> bool:
    """Channels may be named by numbers, beside a column named `time`."""
    return any(word != "?" and (non_eeg_kind(word) or is_electrode(word)) for word in words) or bool(
        RATE.search(" ".join(row))
    )


def find_layout(path: Path, lines: list[str], delimiter: str | None = None) -> TextLayout:
    probe = [n for n, line in enumerate(lines[: 20 * PROBE_LINES]) if not is_blank(line) and not COMMENT.match(line)]
    probe = probe[:PROBE_LINES]
    delimiter = delimiter or _delimiter([lines[n] for n in probe[len(probe) // 2 :]])
    rows = [split_line(lines[n], delimiter) for n in probe]
    if (first := _first_row(rows)) is None:
        raise GlasswaveError(f"{path} holds no table of numbers.")
    above = [line for line in lines[: probe[first]] if not is_blank(line)]
    body = [lines[n].strip() for n in probe[first:]]
    width = Counter(len(_trimmed(row)) for row in rows[first:]).most_common(1)[0][0]
    headings = listed_names(above, width) or _headings(above, delimiter, width)
    if delimiter == "," and any("," in row for row in body) and all(re.fullmatch(r"[-+]?\d+(,\d+)?", r) for r in body):
        if headings and len(headings) > 1 and all("," in row for row in body):
            pass
        elif (single := _headings(above, ";", 1)) or any(re.search(r",0\d|^-0,|^[^,]*$", row) for row in body):
            delimiter, width, headings = ";", 1, single
        else:
            raise GlasswaveError(
                f"{path}, line {probe[first] + 1}: {body[0]!r} may be one number with a decimal comma, or two "
                "channels. Add a header line with a name for each channel."
            )
        rows = [split_line(lines[n], delimiter) for n in probe]
    if headings is None and (named := [line for line in above if _names_electrodes(line, delimiter)]):
        raise GlasswaveError(
            f"{path}: the header {named[-1][:60]!r} has fewer names than the {width} columns below it."
        )
    if headings and headings == [str(number) for number in range(len(headings))]:
        headings = None
    commas = has_decimal_comma(path, [cell for row in rows[first:] for cell in row])
    return TextLayout(delimiter, commas, headings, probe[first], width, rate_in(above), "\n".join(above))


def _names_electrodes(line: str, delimiter: str) -> bool:
    return not COMMENT.match(line) and sum(map(is_electrode, split_line(line, delimiter))) > 1
