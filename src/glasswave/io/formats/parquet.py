"""Read Parquet tables with pyarrow."""

from pathlib import Path

import pandas as pd
import pyarrow.parquet

from glasswave.errors import GlasswaveError
from glasswave.io.formats.shared.samples import from_table
from glasswave.io.formats.shared.table import Table
from glasswave.io.recording import Contents

MAX_CELLS = 2**28


def read_table(path: Path) -> Table:
    """Return the table in a Parquet file. An index that pandas stored becomes its first columns."""
    with path.open("rb") as source:
        file = pyarrow.parquet.ParquetFile(source)
        if file.metadata.num_rows * file.metadata.num_columns > MAX_CELLS:
            raise GlasswaveError(f"{path} has over {MAX_CELLS:,} cells. Split it, or convert it to EDF or FIF.")
        nested = [field.name for field in file.schema_arrow if pyarrow.types.is_nested(field.type)]
        if nested:
            raise GlasswaveError(f"{path}: column {nested[0]!r} holds lists. Save it with one value in each cell.")
        frame = file.read().to_pandas()
    headings = [str(name) for name in frame.columns]
    columns = [cells for _, cells in frame.items()]
    # pandas keeps the times or the channels' names in its index.
    if not isinstance(frame.index, pd.RangeIndex) or frame.index.name:
        headings = [str(name or "") for name in frame.index.names] + headings
        columns = [pd.Series(frame.index.get_level_values(level)) for level in range(frame.index.nlevels)] + columns
    is_only_numbered = headings == [str(number) for number in range(len(headings))]
    return Table(path, None if is_only_numbered else headings, columns, range(1, len(frame) + 1))


def read(path: Path, sfreq: float | None) -> Contents:
    return from_table("Parquet", read_table(path), sfreq)
