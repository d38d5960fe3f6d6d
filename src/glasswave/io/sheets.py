"""Small tables with named columns, as spreadsheets save them: manifests and event lists."""

import csv
import io
import math
import re
from dataclasses import dataclass
from pathlib import Path

from glasswave.errors import GlasswaveError, warn
from glasswave.io.decoding import read_text

# A cell of a tab-separated table that is in quotation marks as a whole.
_QUOTED_CELL = re.compile(r' *"((?:[^"]++|"")*+)" *(?=[\t\n]|\Z)')
_PLAIN_CELL = re.compile(r"[^\t\n]*")

# The number of a row's last line, and its cells.
Record = tuple[int, list[str]]


@dataclass(frozen=True)
class Row:
    place: str
    cells: dict[str, str]

    def text(self, column: str) -> str:
        return self.cells.get(column, "")

    def number(self, column: str) -> float | None:
        cell = self.text(column)
        if cell.lower() in ("", "n/a", "na", "nan"):
            return None
        if re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell):
            raise GlasswaveError(
                f"{self.place}: the comma in {column} {cell!r} may be a decimal mark or a thousands separator. "
                f"Write {cell.replace(',', '.')} or {cell.replace(',', '')}."
            )
        try:
            if "_" not in cell and math.isfinite(value := float(_ungrouped(cell.replace("−", "-")).replace(",", "."))):
                return value
        except ValueError:
            pass
        raise GlasswaveError(f"{self.place}: {column} {cell!r} is no plain number.")


def _ungrouped(cell: str) -> str:
    """Without the marks between thousands, where they can be nothing else: 1,200.5, 1.200,5, 1 200 or 1,200,000."""
    grouped = re.fullmatch(r"[-+]?[1-9]\d{0,2}([,.'’\s])\d{3}((?:\1\d{3})*)((?!\1)[.,]\d*)?", cell)
    if grouped and (grouped[1] not in ",." or grouped[2] or grouped[3]):
        return cell.replace(grouped[1], "")
    return cell


def column_key(heading: str) -> str:
    return re.sub(r"[\s-]+", "_", heading.strip().lower())


def _header(lines: list[str], required: str) -> tuple[int, str] | None:
    for number, line in enumerate(lines[:100]):
        for delimiter in ",\t;|" if not line.lstrip().startswith("#") else "":
            if required in map(column_key, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])):
                return number, delimiter
    return None


def _tab_cells(text: str, start: int) -> tuple[list[str], int]:
    """Return the cells of the row that begins at `start`, and where the row ends."""
    cells = []
    while True:
        quoted = _QUOTED_CELL.match(text, start)
        # What has both tabs and line ends between two quotation marks is rows, not a cell.
        if quoted and not ("\t" in quoted[1] and "\n" in quoted[1]):
            cells.append(quoted[1].replace('""', '"'))
            end = quoted.end()
        else:
            plain = _PLAIN_CELL.match(text, start)
            end = plain.end() if plain else start
            cells.append(text[start:end])
        if not text.startswith("\t", end):
            return cells, end
        start = end + 1


def _tab_records(lines: list[str]) -> list[Record]:
    """Split a tab-separated table. Most writers quote nothing there, so a quotation mark may be plain text."""
    text = "\n".join(lines)
    records: list[Record] = []
    start = number = 0
    while number < len(lines):
        cells = unquoted = lines[number].split("\t")
        end = start + len(lines[number])
        if '"' in lines[number]:
            cells, end = _tab_cells(text, start)
        spanned = text.count("\n", start, end) + 1
        # Quotation marks in two cells of one row must not make one cell of them.
        if records and spanned == 1 and len(cells) < len(unquoted) == len(records[0][1]):
            cells = unquoted
        number += spanned
        records.append((number, cells))
        start = end + 1
    return records


def _csv_records(path: Path, lines: list[str], delimiter: str, skipped: int) -> list[Record]:
    """Split a table in which quotation marks always quote. `skipped` lines of the file lie above these."""
    # An empty last line is a row of its own, unless an open quotation takes it in.
    reader = csv.reader(io.StringIO("\n".join([*lines, "", ""])), delimiter=delimiter, skipinitialspace=True)
    records = [(reader.line_num, cells) for cells in reader]
    first = 0
    for last, cells in records:
        place = f"{path}, line {skipped + first + 1}"
        if last > len(lines) and cells:
            raise GlasswaveError(f"{place}: a quotation mark is never closed. Close or remove it.")
        spanned = lines[first:last]
        if len(spanned) > 1 and all(line.count(delimiter) >= len(records[0][1]) - 1 > 0 for line in spanned):
            warn(f"{place}: quotation marks make one row of {len(spanned)} lines. If these are rows, remove the marks.")
        first = last
    return records


def read_sheet(path: Path, required: str, encoding: str | None = None) -> list[Row]:
    """The rows below the first line that names the column `required`. Column names come in lower case."""
    if not path.is_file():
        raise GlasswaveError(f"{path} is a folder, not a table." if path.is_dir() else f"{path} does not exist.")
    lines = read_text(path, encoding).split("\n")
    try:
        if (header := _header(lines, required)) is None:
            raise GlasswaveError(f"{path} has no header line with a column {required!r}.")
        first, delimiter = header
        table = lines[first:]
        split = _tab_records(table) if delimiter == "\t" else _csv_records(path, table, delimiter, first)
        records = [(first + number, [cell.strip() for cell in cells]) for number, cells in split]
    except csv.Error as error:
        raise GlasswaveError(f"{path} is no regular table: {error}.") from None
    keys = [column_key(cell) for cell in records[0][1]]
    if twice := [key for key in keys if key and keys.count(key) > 1]:
        raise GlasswaveError(f"{path} has the column {twice[0]!r} twice. Remove one.")
    rows = []
    for number, cells in records[1:]:
        place = f"{path}, line {number}"
        # A lone cell that starts with # is a comment; with more cells, it is a name.
        if not any(cells) or (cells[0].startswith("#") and (not any(cells[1:]) or cells[0][1:2] in " ")):
            continue
        if any(cells[len(keys) :]):
            raise GlasswaveError(f"{place} has more cells than the header. Quote text that holds {delimiter!r}.")
        if any("\n" in cell for cell in cells[-1:]) and len(cells) < len(keys):
            raise GlasswaveError(f"{place}: a quotation mark further up is never closed.")
        if [column_key(cell) for cell in cells] != keys:
            rows.append(Row(place, dict(zip(keys, cells, strict=False))))
    return rows
