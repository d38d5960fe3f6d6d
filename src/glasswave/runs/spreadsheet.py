"""Writing CSV and TSV in which users' text stays text."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, TextIO

from glasswave.system.atomic import replacing

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_PLAIN_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?")


@lru_cache(1024)
def _inert(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def as_text(cell: Any) -> Any:
    """Return the cell with a leading apostrophe if a spreadsheet would otherwise run it as a formula."""
    return _inert(cell) if isinstance(cell, str) else cell


class Sheet:
    """A table that is written row by row, with its cells kept as text."""

    def __init__(self, file: TextIO, header: Iterable[str], delimiter: str = ",") -> None:
        self._writer = csv.writer(file, delimiter=delimiter, lineterminator="\n")
        self.write([header])

    def write(self, rows: Iterable[Iterable[Any]]) -> None:
        self._writer.writerows(map(as_text, row) for row in rows)


@contextmanager
def sheet_at(path: Path, header: Iterable[str], delimiter: str = ",") -> Iterator[Sheet]:
    """Yield a `Sheet` whose file appears at `path` only when the block ends without an error."""
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        yield Sheet(file, header, delimiter)
