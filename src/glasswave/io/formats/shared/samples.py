"""Turn a table of any format into a recording's contents."""

import numpy as np
import pandas as pd

from glasswave.errors import GlasswaveError
from glasswave.io.channels.names import non_eeg_kind
from glasswave.io.formats.shared.columns import from_columns, from_device
from glasswave.io.formats.shared.devices import recognise_device
from glasswave.io.formats.shared.orientation import from_rows, has_channel_rows, has_window_rows, window_rows_error
from glasswave.io.formats.shared.table import Table
from glasswave.io.formats.text.cells import clock_seconds
from glasswave.io.recording import Contents


def _from_channel_rows(format_name: str, table: Table, user_rate: float | None) -> Contents:
    """Return the contents of a table in which time runs along the rows."""
    if table.label_columns:
        raise window_rows_error(table.path)
    cells = np.array([column.to_numpy(dtype=object) for column in table.columns]).T  # (rows, columns)
    rows = [pd.Series(row) for row in cells]
    return from_rows(
        format_name, table.path, table.headings, rows, table.line_numbers, table.decimal_comma, table.sfreq, user_rate
    )


def _parse_columns(table: Table) -> tuple[list[str], list[np.ndarray | None]]:
    """Return the heading and the numbers of each column. Clock times become seconds, and other text becomes None."""
    headings = []
    columns = []
    for position, cells in enumerate(table.columns):
        if table.is_padding(position):
            continue
        heading = table.heading(position)
        seconds = clock_seconds(cells)
        if seconds is None:
            headings.append(heading)
            columns.append(table.numbers(position))
        else:
            headings.append(f"{heading} (s)" if non_eeg_kind(heading) == "a time column" else "time (s)")
            columns.append(seconds)
    return headings, columns


def from_table(format_name: str, table: Table, user_rate: float | None) -> Contents:
    """Return the contents of a table with a sample or a channel in each row. A table of windows is refused."""
    path = table.path
    n_columns = len(table.columns)
    n_rows = len(table.line_numbers)
    if not n_columns or not n_rows:
        raise GlasswaveError(f"{path} holds no table of numbers.")
    if n_columns > n_rows and has_channel_rows(table.headings, n_columns, table.columns[0].tolist()):
        return _from_channel_rows(format_name, table, user_rate)

    headings, columns = _parse_columns(table)
    file_headings = headings if table.headings else None
    # A device's export that was saved again by pandas has an index column, and numbers for headings.
    has_pandas_index = headings == ["", *map(str, range(len(headings) - 1))]
    if has_pandas_index or not file_headings:
        device_columns = columns[1:] if has_pandas_index else columns
        if device := recognise_device(device_columns, table.preamble, user_rate):
            return from_device(device, path, device_columns, table.sfreq, user_rate)
    if has_window_rows(file_headings, columns):
        raise window_rows_error(path)
    return from_columns(format_name, path, file_headings, columns, table.sfreq, user_rate, table.label_columns)
