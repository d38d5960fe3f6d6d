"""Telling notes and tables of people or electrodes from the tables that hold a signal."""

import re
import zipfile
from pathlib import Path

from glasswave.io.folders import HEAD_BYTES, text_head
from glasswave.io.formats.registry import extension

# Fewer numbers than this fill no window.
MIN_NUMBERS = 16
# A table of people is small. Anything larger, or wider, is left to the reader of recordings.
MAX_WORKBOOK_BYTES = 2**22
MAX_ROWS = 2000
MAX_COLUMNS = 64
_NUMBER = re.compile(r"[-+−]?\.?\d[\d.:/+TZe-]*|[0-9a-f]{6}|nan", re.IGNORECASE)
_PERSON = re.compile(
    r"age|sex|gender|diagnosis|handedness|education|path|(participant|patient|subject)(_?id)?", re.IGNORECASE
)


def _workbook_rows(path: Path) -> list[list[str]] | None:
    """Return the filled cells of each row of a workbook's fullest sheet, or None if it is large or unreadable."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
                return None
        with path.open("rb") as file:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheets = []
            for sheet in book.worksheets:
                rows = sheet.iter_rows(min_row=1, max_row=MAX_ROWS, min_col=1, max_col=256, values_only=True)
                sheets.append([[str(cell) for cell in row if cell is not None] for row in rows])
            return max(sheets, key=lambda rows: sum(map(len, rows)))
    except Exception:  # The reader of recordings will say what is wrong with it.
        return None


def _holds_no_signal(rows: list[list[str]]) -> bool:
    """Return whether these rows of cells are prose, or a table of people or electrodes."""
    rows = [row for row in rows if row and not row[0].startswith(("#", "%"))]
    number_counts = [sum(bool(_NUMBER.fullmatch(cell)) for cell in row) for row in rows]
    if sum(number_counts) < MIN_NUMBERS:
        return True
    if max(number_counts) >= MAX_COLUMNS:
        return False
    # Prose has numbers too, but few, and not in lines that all have as many words.
    second_half = rows[len(rows) // 2 :]
    is_regular = len({len(row) for row in second_half}) == 1
    numeric_rows = [
        row for row, count in zip(rows, number_counts, strict=True) if count and (is_regular or 3 * count >= len(row))
    ]
    if len(numeric_rows) < len(rows) / 4:
        return True
    if len(numeric_rows) >= MAX_ROWS - 1:
        return False
    return _each_has_a_name(numeric_rows) or _describes_several_people(rows)


def _each_has_a_name(rows: list[list[str]]) -> bool:
    """Return whether each row starts with a name of its own, as that of a person or an electrode does."""
    names = [row[0] for row in rows]
    has_number_or_time = any(_NUMBER.fullmatch(name) or ":" in name for name in names)
    return len(set(names)) == len(names) and not has_number_or_time


def _describes_several_people(rows: list[list[str]]) -> bool:
    """Return whether a column such as age or subject varies. In a recording, it would be constant."""
    for index, heading in enumerate(rows[0]):
        if _PERSON.fullmatch(heading):
            cells = {row[index] if index < len(row) else None for row in rows[1:]}
            if len(cells) > 1:
                return True
    return False


def is_side_file(path: Path) -> bool:
    """Return whether a file with the extension of a table holds something other than samples."""
    kind = extension(path).removesuffix(".gz")
    if kind in (".xlsx", ".xlsm"):
        rows = _workbook_rows(path)
        return rows is not None and _holds_no_signal(rows)
    if kind not in (".txt", ".csv", ".tsv"):
        return False
    head = text_head(path)
    if not path.is_file():
        return False
    size = path.stat().st_size
    is_unreadable = size > 0 and not head
    # What cannot be read, or is long, may be a damaged recording, and that must be reported.
    if is_unreadable or size > 32 * HEAD_BYTES:
        return False
    rows = [re.findall(r"""[^\s,;|"']+""", line) for line in head.split("\n")]
    return _holds_no_signal(rows)
