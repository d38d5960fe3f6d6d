"""Read the stored values of Excel workbooks with openpyxl: no formula, macro, link or XML entity is followed."""

import warnings
import zipfile
from contextlib import closing
from pathlib import Path
from typing import Any

import openpyxl

from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.formats.shared.samples import from_table
from glasswave.io.formats.shared.table import Table
from glasswave.io.formats.text.rows import table_from_lines
from glasswave.io.recording import Contents

MAX_UNPACKED_BYTES = 2**30
MAX_CELLS = 20_000_000
Rows = list[tuple[Any, ...]]


def _check_archive(path: Path) -> None:
    """Raise an error unless the file is a zip archive, as every workbook is, that unpacks to a bearable size."""
    if not zipfile.is_zipfile(path):
        raise GlasswaveError(f"{path} is no .xlsx workbook, or has a password. Save it as plain .xlsx or as CSV.")
    # zipfile never unpacks more than a member's stated size.
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise GlasswaveError(f"{path} unpacks to over {MAX_UNPACKED_BYTES // 2**20} MiB. Save it as CSV.")


def _read_sheets(path: Path, formula_results: bool) -> dict[str, Rows]:
    """Return each sheet's rows by its title. A formula gives its text, or with `formula_results` its result."""
    sheets: dict[str, Rows] = {}
    n_cells = 0
    with warnings.catch_warnings(), path.open("rb") as file:
        warnings.simplefilter("ignore")
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=formula_results, keep_links=False)) as book:
            for sheet in book.worksheets:
                # Some programs state a wrong size, which would cut the table short.
                sheet.reset_dimensions()
                sheets[sheet.title] = []
                for row in sheet.iter_rows(values_only=True):
                    n_cells += max(1, len(row))
                    if n_cells > MAX_CELLS:
                        raise GlasswaveError(f"{path} has over {MAX_CELLS:,} cells. Save it as CSV.")
                    sheets[sheet.title].append(tuple(row))
    return sheets


def _count_numbers(rows: Rows) -> int:
    return sum(isinstance(value, int | float) for row in rows for value in row)


def _choose_sheet(path: Path, sheets: dict[str, Rows]) -> str:
    """Return the title of the sheet with the most numbers, with a warning if other sheets hold numbers too."""
    n_numbers = {title: _count_numbers(rows) for title, rows in sheets.items()}
    chosen = max(sheets, key=lambda title: (n_numbers[title], len(sheets[title])))
    others = [title for title, count in n_numbers.items() if count and title != chosen]
    if others:
        warn(
            f"{path}: only the sheet {chosen!r} was read, not {listing(others)}. Save each sheet as a file of its own."
        )
    return chosen


def _check_formula_results(path: Path, title: str, rows: Rows) -> None:
    """Raise an error if a cell that seems empty is really a formula without a stored result."""
    if not any(None in row for row in rows):
        return
    formula_rows = _read_sheets(path, formula_results=False)[title]
    for number, (values, formulas) in enumerate(zip(rows, formula_rows, strict=True), 1):
        if any(value is None and formula is not None for value, formula in zip(values, formulas, strict=True)):
            raise GlasswaveError(
                f"{path}, row {number}: a formula has no stored result, and formulas are never run. "
                "Open and save the workbook in a spreadsheet program, or paste the values."
            )


def _tsv_cell(value: object) -> str:
    """Return a value as a cell of a TSV file: on one line, and quoted if it holds a quote."""
    if value is None:
        return ""
    text = " ".join(str(value).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


def read_table(path: Path) -> Table:
    """Return the table on the sheet with the most numbers.

    The sheet is parsed as a text table is, so it may have a title, a rate and units above the numbers.
    """
    _check_archive(path)
    sheets = _read_sheets(path, formula_results=True)
    title = _choose_sheet(path, sheets)
    rows = sheets[title]
    _check_formula_results(path, title, rows)
    n_columns = max(map(len, rows), default=0)
    if len(rows) * n_columns > MAX_CELLS:
        raise GlasswaveError(f"{path} spans over {MAX_CELLS:,} cells. Save it as CSV.")
    lines = []
    for row in rows:
        padding = [""] * (n_columns - len(row))
        lines.append("\t".join([*map(_tsv_cell, row), *padding]))
    return table_from_lines(path, lines, "\t")


def read(path: Path, sfreq: float | None) -> Contents:
    return from_table("Excel", read_table(path), sfreq)
