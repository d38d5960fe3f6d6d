"""From a table of any format to a recording's contents."""

import numpy as np
import pandas as pd

from glasswave.errors import GlasswaveError
from glasswave.io.channels.names import non_eeg_kind
from glasswave.io.formats.shared.columns import from_columns, from_device
from glasswave.io.formats.shared.devices import recognise
from glasswave.io.formats.shared.orientation import from_rows, holds_windows, lies_lengthwise, window_rows
from glasswave.io.formats.shared.table import Table
from glasswave.io.formats.text.cells import clock_seconds
from glasswave.io.recording import Contents


def from_table(name: str, table: Table, sfreq: float | None) -> Contents:
    path = table.path
    if not table.columns or not len(table.lines):
        raise GlasswaveError(f"{path} holds no table of numbers.")
    if len(table.columns) > len(table.lines) and lies_lengthwise(
        table.headings, len(table.columns), table.columns[0].tolist()
    ):
        if table.nominal:
            raise window_rows(path)
        rows = [pd.Series(row) for row in np.array([cells.to_numpy(dtype=object) for cells in table.columns]).T]
        return from_rows(name, path, table.headings, rows, table.lines, table.decimal_comma, (table.sfreq, sfreq))
    headings, columns = [], []
    for position, cells in enumerate(table.columns):
        if not (heading := table.heading(position)) and cells.isna().all():
            continue
        if (seconds := clock_seconds(cells)) is not None:
            heading = f"{heading} (s)" if non_eeg_kind(heading) == "a time column" else "time (s)"
        headings.append(heading)
        columns.append(table.numbers(position) if seconds is None else seconds)
    named = headings if table.headings else None
    # pandas adds an index and numbers the columns.
    indexed = headings == ["", *map(str, range(len(headings) - 1))]
    if (indexed or not named) and (device := recognise(columns[indexed:], table.notes, sfreq)):
        return from_device(device, path, columns[indexed:], table.sfreq, sfreq)
    if holds_windows(named, columns):
        raise window_rows(path)
    return from_columns(name, path, named, columns, table.sfreq, sfreq, table.nominal)
