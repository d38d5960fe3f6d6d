"""Weka's ARFF. SciPy's reader is not used, as it takes neither text attributes nor other encodings."""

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
    return re.sub(r"\\(.)", r"\1", cell[1:-1]) if re.fullmatch(_QUOTED, cell) else cell


def _attributes(path: Path, lines: list[str]) -> tuple[list[tuple[str, str]], int]:
    """Each attribute's name and type, and the number of the line with @data."""
    found: list[tuple[str, str]] = []
    for number, line in enumerate(lines, 1):
        if line.lower().startswith("@data") and found:
            return found, number
        if match := _ATTRIBUTE.fullmatch(line):
            if match[2].lower().startswith("relational"):
                raise GlasswaveError(f"{path}, line {number}: relational attributes are not read. Save a flat table.")
            found.append((_unquoted(match[1]), match[2].lower()))
    raise GlasswaveError(f"{path} has no @attribute lines with @data below them. Check that it is an ARFF file.")


def _cells(path: Path, number: int, line: str, width: int) -> list[str]:
    if line.startswith("{"):
        raise GlasswaveError(f"{path}, line {number}: sparse ARFF is not read. Save it with every value written out.")
    if "'" in line or '"' in line:
        cells = [_unquoted(cell.strip()) for cell in _CELL.findall(line)]
    else:
        line = line.partition("%")[0]
        cells = [cell.strip() for cell in line.split("," if "," in line else None)]
    # A row may end in a comma, or in its weight.
    if len(cells) == width + 1 and re.fullmatch(r"(\{.*\})?", cells[-1]):
        cells.pop()
    if len(cells) != width:
        raise GlasswaveError(f"{path}, line {number}: {len(cells)} values for {width} attributes. Mend or remove it.")
    return cells


def read_table(path: Path) -> Table:
    lines = [line.strip() for line in read_text(path).split("\n")]
    attributes, start = _attributes(path, lines)
    numbers = [number for number, line in enumerate(lines[start:], start + 1) if line and not line.startswith("%")]
    if not numbers:
        raise GlasswaveError(f"{path} has no rows below @data.")
    cells = np.array([_cells(path, number, lines[number - 1], len(attributes)) for number in numbers], dtype=object)
    cells[cells == "?"] = None
    nominal = frozenset(name for name, kind in attributes if kind.startswith(("{", "string")))
    return Table(path, [name for name, _ in attributes], list(map(pd.Series, cells.T)), numbers, nominal=nominal)


def read(path: Path, sfreq: float | None) -> Contents:
    return from_table("ARFF", read_table(path), sfreq)
