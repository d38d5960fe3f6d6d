"""Read Weka's ARFF. SciPy's reader is not used, as it takes neither text attributes nor other encodings."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from glasswave.errors import GlasswaveError
from glasswave.io.decoding import read_text
from glasswave.io.formats.shared.samples import from_table
from glasswave.io.formats.shared.table import Table
from glasswave.io.recording import Contents

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(\S.*)", re.IGNORECASE)
_CELL = re.compile(rf"(?:^|[,\t])\s*({_QUOTED}|[^,\t]*) *")


def _unquoted(cell: str) -> str:
    """Return a cell without its quotes and backslash escapes."""
    return re.sub(r"\\(.)", r"\1", cell[1:-1]) if re.fullmatch(_QUOTED, cell) else cell


def _attributes(path: Path, lines: list[str]) -> tuple[list[tuple[str, str]], int]:
    """Return each attribute's name and type, and the number of the line with @data."""
    attributes: list[tuple[str, str]] = []
    for number, line in enumerate(lines, 1):
        if line.lower().startswith("@data") and attributes:
            return attributes, number
        if match := _ATTRIBUTE.fullmatch(line):
            name = _unquoted(match[1])
            kind = match[2].lower()
            if kind.startswith("relational"):
                raise GlasswaveError(f"{path}, line {number}: relational attributes are not read. Save a flat table.")
            attributes.append((name, kind))
    raise GlasswaveError(f"{path} has no @attribute lines with @data below them. Check that it is an ARFF file.")


def _split_row(path: Path, line_number: int, line: str, n_attributes: int) -> list[str]:
    """Return the cells of a line of data, one for each attribute."""
    if line.startswith("{"):
        raise GlasswaveError(
            f"{path}, line {line_number}: sparse ARFF is not read. Save it with every value written out."
        )
    if "'" in line or '"' in line:
        cells = [_unquoted(cell.strip()) for cell in _CELL.findall(line)]
    else:
        without_comment = line.partition("%")[0]
        delimiter = "," if "," in without_comment else None
        cells = [cell.strip() for cell in without_comment.split(delimiter)]
    # A row may end in a comma, or in its weight.
    if len(cells) == n_attributes + 1 and re.fullmatch(r"(\{.*\})?", cells[-1]):
        cells.pop()
    if len(cells) != n_attributes:
        raise GlasswaveError(
            f"{path}, line {line_number}: {len(cells)} values for {n_attributes} attributes. Mend or remove it."
        )
    return cells


def read_table(path: Path) -> Table:
    """Return the table in an ARFF file. Its nominal and string attributes count as columns of labels."""
    lines = [line.strip() for line in read_text(path).split("\n")]
    attributes, data_line = _attributes(path, lines)
    line_numbers = [
        number for number, line in enumerate(lines[data_line:], data_line + 1) if line and not line.startswith("%")
    ]
    if not line_numbers:
        raise GlasswaveError(f"{path} has no rows below @data.")
    cells = np.array(
        [_split_row(path, number, lines[number - 1], len(attributes)) for number in line_numbers], dtype=object
    )  # (rows, attributes)
    cells[cells == "?"] = None
    headings = [name for name, _ in attributes]
    columns = [pd.Series(column) for column in cells.T]
    label_columns = frozenset(name for name, kind in attributes if kind.startswith(("{", "string")))
    return Table(path, headings, columns, line_numbers, label_columns=label_columns)


def read(path: Path, sfreq: float | None) -> Contents:
    return from_table("ARFF", read_table(path), sfreq)
