"""Tell whether a table's rows are samples, channels or labelled windows, and read a table of channel rows."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from glasswave.errors import GlasswaveError
from glasswave.io.channels.name_evidence import is_site
from glasswave.io.channels.names import default_names, non_eeg_kind
from glasswave.io.formats.shared.columns import from_columns
from glasswave.io.formats.shared.devices import Columns
from glasswave.io.formats.text.cells import clock_seconds, parse_numbers
from glasswave.io.recording import Contents

# A table with more columns than this has a channel in each row.
MAX_COLUMNS = 1024
# Few recordings have more channels than this, so more columns than this are likely to be samples.
MANY_COLUMNS = 64
MIN_WINDOW_SAMPLES = 32
_WINDOW_NAME = re.compile(r"(window|win|epoch|trial|seg(ment)?|sub(j|ject)?|patient|id)[\W_]*\d+.*|.*\..*\.\w+", re.I)


def window_rows_error(path: Path) -> GlasswaveError:
    return GlasswaveError(
        f"{path} seems to hold a window in each row, so it is no continuous recording. Read it with data=table "
        "data.path=FILE data.label_column=NAME data.sfreq=HZ."
    )


def _is_numeric_or_empty(cell: object) -> bool:
    return bool(re.fullmatch(r"[-+−]?[\d.,' ]+(e[-+]?\d+)?|nan|<na>|", str(cell).strip().lower()))


def _row_names(column: Sequence[object]) -> list[str] | None:
    """Return a column's cells as names for the rows, or None if they are mostly numbers, or are clock times."""
    if 2 * sum(map(_is_numeric_or_empty, column)) >= len(column):
        return None
    if clock_seconds(pd.Series(column, dtype="string")) is not None:
        return None
    return [str(cell).strip() for cell in column]


def has_channel_rows(headings: list[str] | None, n_columns: int, first_column: Sequence[object]) -> bool:
    """Return whether time runs along the rows, judging by the table's shape, its headings and its first column."""
    n_rows = len(first_column)
    if n_columns <= max(16, n_rows):
        return False
    if n_columns > MAX_COLUMNS or (n_columns > MANY_COLUMNS and not headings):
        return True
    if headings:
        if 4 * sum(map(is_site, headings)) > n_columns:
            return False
        # pandas leaves the heading of its index empty, and numbers the other columns.
        if n_columns > MANY_COLUMNS and not headings[0] and all(map(_is_numeric_or_empty, headings)):
            return True
    return bool(_row_names(first_column))


def _holds_labels(column: np.ndarray, signal_column: np.ndarray) -> bool:
    """Return whether `column` holds class labels: a few whole numbers, far fewer than `signal_column` has values."""
    if len(column) < 6:
        return False
    n_distinct = len(set(column))
    if n_distinct > min(20, len(column) / 3) or (column % 1).any():
        return False
    return bool(np.ptp(column) > 0 and len(set(signal_column)) > 2 * n_distinct)


def _text_suggests_windows(
    headings: list[str] | None, rows: list[pd.Series], names: list[str] | None, first_sample: int
) -> bool:
    """Return whether the headings, the rows' names or a last column of text show the rows to be labelled windows."""
    if headings:
        outer_headings = [*headings[first_sample:8], *headings[-8:]]
        if any(non_eeg_kind(heading) == "a marker or status channel" for heading in outer_headings):
            return True
    if names and not any(map(is_site, names)):
        names_repeat = len(set(names)) < len(names)
        if names_repeat or all(map(_WINDOW_NAME.fullmatch, names)):
            return True
    last_column = [row.iloc[-1] for row in rows]
    return bool(_row_names(last_column))


def _has_label_column(headings: list[str] | None, signals: list[np.ndarray], has_row_names: bool) -> bool:
    """Return whether the first or the last column of numbers holds labels rather than samples."""
    first, second, second_last, last = np.array([values[[0, 1, -2, -1]] for values in signals]).T  # each (rows,)
    # The heading of a sample has a number in it.
    if headings and not _is_numeric_or_empty(headings[-1]) and not re.search(r"\d", headings[-1]):
        return True
    return not has_row_names and (_holds_labels(first, second) or _holds_labels(last, second_last))


def _times_in_headings(headings: list[str]) -> np.ndarray | None:
    """Return the headings as the samples' times, or None unless they are rising numbers that do more than count."""
    times = pd.to_numeric(pd.Series(headings), errors="coerce").to_numpy(dtype=float)
    steps = np.diff(times)
    return times if (steps > 0).all() and (steps != 1).any() else None


def from_rows(
    format_name: str,
    path: Path,
    headings: list[str] | None,
    rows: list[pd.Series],
    line_numbers: Sequence[int],
    decimal_comma: bool,
    file_rate: float | None,
    user_rate: float | None,
) -> Contents:
    """Return the contents of a table that has a channel in each row. A table of labelled windows is refused.

    Args:
        format_name: The name of the file's format, as users see it.
        path: The file, for messages.
        headings: The cells of the header, which may be the samples' times. None if there is no header.
        rows: The cells of each row. The first cell may be the channel's name.
        line_numbers: The line of the file on which each row stands.
        decimal_comma: Whether the decimal mark is a comma.
        file_rate: The sampling rate that the file states, if any.
        user_rate: The sampling rate that the user gave, if any.
    """
    names = _row_names([row.iloc[0] for row in rows])
    has_index_column = names or (headings and not headings[0])
    first_sample = 1 if has_index_column else 0
    if _text_suggests_windows(headings, rows, names, first_sample):
        raise window_rows_error(path)

    n_columns = len(rows[0])
    signals = []
    for row, line in zip(rows, line_numbers, strict=True):
        values = parse_numbers(path, f"line {line}", row.iloc[first_sample:], [line] * len(row), decimal_comma)
        if values is None or len(row) != n_columns:
            raise GlasswaveError(
                f"{path} has its samples along the lines, but not {n_columns - first_sample} numbers on each. "
                f"Mend line {line}."
            )
        signals.append(values)
    if _has_label_column(headings, signals, has_row_names=bool(names)):
        raise window_rows_error(path)

    if headings and len(headings) == n_columns:
        times = _times_in_headings(headings[first_sample:])
        if times is not None:
            channel_names = names or default_names(len(signals))
            names = ["time", *channel_names]
            signals = [times, *signals]
    return from_columns(format_name, path, names, signals, file_rate, user_rate)


def _lag_one_correlation(values: np.ndarray) -> float:
    """Return the correlation of each row with the next, pooled over a centred array."""
    return float(np.sum(values[1:] * values[:-1]) / max(np.sum(values**2), 1e-300))


def _standardised(signals: list[np.ndarray]) -> np.ndarray:
    """Return the columns as one array, `(rows, columns)`, centred along both axes and with rows of unit variance."""
    values = np.nan_to_num(np.array(signals).T, posinf=0, neginf=0)
    values -= values.mean(axis=0)
    values -= values.mean(axis=1, keepdims=True)
    # Every row counts alike, so that a few large windows do not decide.
    values /= np.maximum(values.std(axis=1, keepdims=True), 1e-300)
    return values


def _holds_window_labels(column: np.ndarray | None, signal_column: np.ndarray) -> bool:
    """Return whether a column holds labels that often change from row to row, which the labels of samples seldom do."""
    if column is None or not _holds_labels(column, signal_column):
        return False
    return bool(np.mean(np.diff(column) != 0) > 0.3)


def has_window_rows(headings: list[str] | None, columns: Columns) -> bool:
    """Return whether each row of a table is a window rather than a sample.

    In a recording, each row resembles the next row. In a table of windows, each column resembles the next column, and
    the rows are unrelated.
    """
    names = headings or default_names(len(columns))
    signals = []
    other_columns = []
    for name, column in zip(names, columns, strict=True):
        if column is None or non_eeg_kind(name):
            other_columns.append(column)
        else:
            signals.append(column[:2048])
    if len(signals) < MIN_WINDOW_SAMPLES:
        return False
    n_rows = len(signals[0])
    if n_rows < 4 or 2 * sum(map(is_site, names)) > len(signals):
        return False

    has_times = any(non_eeg_kind(name) == "a time column" for name in names)
    if other_columns and not has_times and len(signals) > max(MANY_COLUMNS, n_rows):
        return True
    has_window_labels = not has_times and any(_holds_window_labels(column, signals[0]) for column in other_columns)
    values = _standardised(signals)
    rows_are_unrelated = _lag_one_correlation(values) < 0.3
    if not rows_are_unrelated:
        return False
    columns_are_related = _lag_one_correlation(values.T) > 0.5
    return columns_are_related or (has_window_labels and len(signals) > MANY_COLUMNS)
