"""Excel workbooks through openpyxl. Only stored values are read: no formula, macro, link or XML entity is followed."""

import warnings
import zipfile
from contextlib import closing
from pathlib import Path
from typing import Any

import openpyxl

from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.formats.shared.samples import from_table
from glasswave.io.formats.shared.table import Table
from glasswave.io.formats.text.rows import table_in
from glasswave.io.recording import Contents

MAX_UNPACKED_BYTES = 2**30
MAX_CELLS = 20_000_000
Rows = list[tuple[Any, ...]]


def _check_archive(path: Path) -> None:
    if not zipfile.is_zipfile(path):
        raise GlasswaveError(f"{path} is no .xlsx workbook, or has a password. Save it as plain .xlsx or as CSV.")
    # zipfile never unpacks more than a member's stated size.
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise GlasswaveError(f"{path} unpacks to over {MAX_UNPACKED_BYTES // 2**20} MiB. Save it as CSV.")


def _sheets(path: Path, values: bool) -> dict[str, Rows]:
    """With `values`, each formula's stored result; else the formula's text."""
    sheets, cells = dict[str, Rows](), 0
    with warnings.catch_warnings(), path.open("rb") as file:
        warnings.simplefilter("ignore")
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=values, keep_links=False)) as book:
            for sheet in book.worksheets:
                # Some programs state a wrong size, which would cut the table short.
                sheet.reset_dimensions()
                sheets[sheet.title] = []
                for row in sheet.iter_rows(values_only=True):
                    if (cells := cells + max(1, len(row))) > MAX_CELLS:
                        raise GlasswaveError(f"{path} has over {MAX_CELLS:,} cells. Save it as CSV.")
                    sheets[sheet.title].append(tuple(row))
    return sheets


def _check_results(path: Path, title: str, rows: Rows) -> None:
    if not any(None in row for row in rows):
        return
    for number, (row, written) in enumerate(zip(rows, _sheets(path, False)[title], strict=True), 1):
        if any(value is None and formula is not None for value, formula in zip(row, written, strict=True)):
            raise GlasswaveError(
                f"{path}, row {number}: a formula has no stored result, and formulas are never run. "
                "Open and save the workbook in a spreadsheet program, or paste the values."
            )


def _text(value: object) -> str:
    text = "" if value is None else " ".join(str(value).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


def read_table(path: Path) -> Table:
    """The sheet with the most numbers, read as a text table is, so with any title, rate and units above them."""
    _check_archive(path)
    sheets = _sheets(path, True)
    sizes = {title: sum(isinstance(v, int | float) for row in rows for v in row) for title, rows in sheets.items()}
    title = max(sizes, key=lambda title: (sizes[title], len(sheets[title])))
    if others := [other for other, size in sizes.items() if size and other != title]:
        warn(f"{path}: only the sheet {title!r} was read, not {listing(others)}. Save each sheet as a file of its own.")
    _check_results(path, title, rows := sheets[title])
    if len(rows) * (width := max(map(len, rows), default=0)) > MAX_CELLS:
        raise GlasswaveError(f"{path} spans over {MAX_CELLS:,} cells. Save it as CSV.")
    return table_in(path, ["\t".join([*map(_text, row), *[""] * (width - len(row))]) for row in rows], "\t")


def read(path: Path, sfreq: float | None) -> Contents:
    return from_table("Excel", read_table(path), sfreq)
