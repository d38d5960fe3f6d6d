"""Any table as a data frame, for tables that are no recording."""

from collections import Counter
from importlib import import_module
from pathlib import Path

import pandas as pd

from glasswave.errors import GlasswaveError
from glasswave.io.decoding import read_text
from glasswave.io.formats.registry import extension, reading
from glasswave.io.formats.shared.table import Table
from glasswave.io.formats.text.rows import table_in

_MODULES = {".arff": "arff", ".xlsx": "excel", ".xlsm": "excel", ".parquet": "parquet"}


def _table(path: Path) -> Table:
    if module := _MODULES.get(extension(path)):
        table: Table = import_module(f"glasswave.io.formats.{module}").read_table(path)
        return table
    return table_in(path, read_text(path).split("\n"))


def read_frame(path: Path) -> pd.DataFrame:
    """A text, ARFF, Excel or Parquet table, with numbers as floats and text as text. Empty cells are NaN.

    A column without a heading is `column 1` and so on, by its place. The index has each row's line in the file.
    """
    if not path.is_file():
        raise GlasswaveError(f"{path} is a folder, not a table." if path.is_dir() else f"{path} does not exist.")
    columns, seen = {}, Counter[str]()
    with reading(path):
        table = _table(path)
        for position, cells in enumerate(table.columns):
            if not (heading := table.heading(position)) and cells.isna().all():
                continue
            seen[heading := heading or f"column {position + 1}"] += 1
            if seen[heading] > 1:
                raise GlasswaveError(f"{path} has the column {heading!r} twice. Rename or remove one.")
            values = table.numbers(position)
            if values is None:
                values = cells.astype("string").str.strip().to_numpy(dtype=object, na_value=float("nan"))
            columns[heading] = values
    return pd.DataFrame(columns, index=list(table.lines))
