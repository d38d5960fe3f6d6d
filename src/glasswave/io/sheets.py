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
    """A row of a table: its file and line for messages, and its cells by column name."""

    place: str
    cells: dict[str, str]

    def text(self, column: str) -> str:
        """Return the cell in this column, or an empty text if the row has none."""
        return self.cells.get(column, "")

    def number(self, column: str) -> float | None:
        """Return the number in this column, or None if it is missing. A comma may be the decimal mark."""
        cell = self.text(column)
        if cell.lower() in ("", "n/a", "na", "nan"):
            return None
        if re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell):
            raise GlasswaveError(
                f"{self.place}: the comma in {column} {cell!r} may be a decimal mark or a thousands separator. "
                f"Write {cell.replace(',', '.')} or {cell.replace(',', '')}."
            )
        plain = _ungrouped(cell.replace("−", "-")).replace(",", ".")
        try:
            value = float(plain)
        except ValueError:
            value = math.nan
        # Python would read 1_2 as 12.
        if "_" in cell or not math.isfinite(value):
            raise GlasswaveError(f"{self.place}: {column} {cell!r} is no plain number.")
        return value


def _ungrouped(cell: str) -> str:
    """Remove thousands separators where they can be nothing else, as in 1,200.5, 1.200,5, 1 200 or 1,200,000."""
    grouped = re.fullmatch(r"[-+]?[1-9]\d{0,2}([,.'’\s])\d{3}((?:\1\d{3})*)((?!\1)[.,]\d*)?", cell)
    if not grouped:
        return cell
    separator, further_groups, decimals = grouped.groups()
    may_be_decimal_mark = separator in ",." and not further_groups and not decimals
    return cell if may_be_decimal_mark else cell.replace(separator, "")


def column_key(heading: str) -> str:
    """Return the name under which a column is looked up: `Trial type` gives `trial_type`."""
    return re.sub(r"[\s-]+", "_", heading.strip().lower())


def _find_header(lines: list[str], required: str) -> tuple[int, str] | None:
    """Return the index and the delimiter of the first line that names the `required` column, or None."""
    for index, line in enumerate(lines[:100]):
        if line.lstrip().startswith("#"):
            continue
        for delimiter in ",\t;|":
            headings = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            if required in map(column_key, headings):
                return index, delimiter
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
    start = 0  # The row's position in the text.
    number = 0  # The lines above the row.
    while number < len(lines):
        unquoted = lines[number].split("\t")
        cells = unquoted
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
        header_delimiters = len(records[0][1]) - 1
        if len(spanned) > 1 and all(line.count(delimiter) >= header_delimiters > 0 for line in spanned):
            warn(f"{place}: quotation marks make one row of {len(spanned)} lines. If these are rows, remove the marks.")
        first = last
    return records


def _read_records(path: Path, required: str, encoding: str | None) -> tuple[list[Record], str]:
    """Return the table's records from its header on, with the file's line numbers; and its delimiter."""
    lines = read_text(path, encoding).split("\n")
    try:
        header = _find_header(lines, required)
        if header is None:
            raise GlasswaveError(f"{path} has no header line with a column {required!r}.")
        skipped, delimiter = header
        table = lines[skipped:]
        records = _tab_records(table) if delimiter == "\t" else _csv_records(path, table, delimiter, skipped)
    except csv.Error as error:
        raise GlasswaveError(f"{path} is no regular table: {error}.") from None
    return [(skipped + number, [cell.strip() for cell in cells]) for number, cells in records], delimiter


def _is_comment(cells: list[str]) -> bool:
    """Return whether a row is a comment. In a row with more cells, a first one such as `#12` is a name."""
    first = cells[0]
    is_alone = not any(cells[1:])
    return first == "#" or first.startswith("# ") or (first.startswith("#") and is_alone)


def read_sheet(path: Path, required: str, encoding: str | None = None) -> list[Row]:
    """Return the rows below the first line that names the column `required`, with cells named by `column_key`."""
    if not path.is_file():
        raise GlasswaveError(f"{path} is a folder, not a table." if path.is_dir() else f"{path} does not exist.")
    records, delimiter = _read_records(path, required, encoding)
    _, headings = records[0]
    keys = [column_key(heading) for heading in headings]
    if twice := [key for key in keys if key and keys.count(key) > 1]:
        raise GlasswaveError(f"{path} has the column {twice[0]!r} twice. Remove one.")
    rows = []
    for number, cells in records[1:]:
        place = f"{path}, line {number}"
        if not any(cells) or _is_comment(cells):
            continue
        if any(cells[len(keys) :]):
            raise GlasswaveError(f"{place} has more cells than the header. Quote text that holds {delimiter!r}.")
        if "\n" in cells[-1] and len(cells) < len(keys):
            raise GlasswaveError(f"{place}: a quotation mark further up is never closed.")
        repeats_header = [column_key(cell) for cell in cells] == keys
        if not repeats_header:
            rows.append(Row(place, dict(zip(keys, cells, strict=False))))
    return rows
