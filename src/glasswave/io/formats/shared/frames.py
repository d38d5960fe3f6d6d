"""Read a table that is no recording, such as a manifest or a table of windows, as a data frame."""

from importlib import import_module
from pathlib import Path

import pandas as pd

from glasswave.errors import GlasswaveError
from glasswave.io.decoding import read_text
from glasswave.io.formats.registry import extension, reading
from glasswave.io.formats.shared.table import Table
from glasswave.io.formats.text.rows import table_from_lines

# The module whose `read_table` opens each extension. Any other file is read as text.
_TABLE_READERS = {".arff": "arff", ".xlsx": "excel", ".xlsm": "excel", ".parquet": "parquet"}


def _read_table(path: Path) -> Table:
    if module := _TABLE_READERS.get(extension(path)):
        table: Table = import_module(f"glasswave.io.formats.{module}").read_table(path)
        return table
    return table_from_lines(path, read_text(path).split("\n"))


def read_frame(path: Path) -> pd.DataFrame:
    """Read a text, ARFF, Excel or Parquet table, with numbers as floats, text as text, and empty cells as NaN.

    A column without a heading is named by its position, as in `column 1`. The index holds each row's line number.
    """
    if path.is_dir():
        raise GlasswaveError(f"{path} is a folder, not a table.")
    if not path.is_file():
        raise GlasswaveError(f"{path} does not exist.")
    columns = {}
    with reading(path):
        table = _read_table(path)
        for position, cells in enumerate(table.columns):
            if table.is_padding(position):
                continue
            heading = table.heading(position) or f"column {position + 1}"
            if heading in columns:
                raise GlasswaveError(f"{path} has the column {heading!r} twice. Rename or remove one.")
            values = table.numbers(position)
            if values is None:
                values = cells.astype("string").str.strip().to_numpy(dtype=object, na_value=float("nan"))
            columns[heading] = values
    return pd.DataFrame(columns, index=list(table.line_numbers))
