"""What a table's rows are: samples, channels, or labelled windows."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from glasswave.errors import GlasswaveError
from glasswave.io.channels.name_evidence import is_site
from glasswave.io.channels.names import default_names, non_eeg_kind
from glasswave.io.formats.shared.columns import from_columns
from glasswave.io.formats.text.cells import clock_seconds, numbers_in
from glasswave.io.recording import Contents

# A table with more columns than this has its samples along the lines.
MAX_COLUMNS = 1024
MIN_WINDOW = 32
_WINDOW_NAME = re.compile(r"(window|win|epoch|trial|seg(ment)?|sub(j|ject)?|patient|id)[\W_]*\d+.*|.*\..*\.\w+", re.I)


def window_rows(path: Path) -> GlasswaveError:
    return GlasswaveError(
        f"{path} seems to hold a window in each row, so it is no continuous recording. Read it with data=table "
        "data.path=FILE data.label_column=NAME data.sfreq=HZ."
    )


def _is_number(cell: object) -> bool:
    return bool(re.fullmatch(r"[-+−]?[\d.,' ]+(e[-+]?\d+)?|nan|<na>|", str(cell).strip().lower()))


def _row_names(first: Sequence[object]) -> list[str] | None:
    if 2 * sum(map(_is_number, first)) >= len(first) or clock_seconds(pd.Series(first, dtype="string")) is not None:
        return None
    return [str(cell).strip() for cell in first]


def lies_lengthwise(headings: list[str] | None, width: int, first: Sequence[object]) -> bool:
    """Whether time runs along the rows, by the table's shape and the cells of its `first` column."""
    if width <= max(16, len(first)):
        return False
    if width > MAX_COLUMNS or (width > 64 and not headings):
        return True
    if headings and 4 * sum(map(is_site, headings)) > width:
        return False
    counted = headings and width > 64 and not headings[0] and all(map(_is_number, headings))
    return bool(counted or _row_names(first))


def _holds_labels(column: np.ndarray, beside: np.ndarray) -> bool:
    few = len(column) >= 6 and len(set(column)) <= min(20, len(column) / 3) and not (column % 1).any()
    return bool(few and np.ptp(column) > 0 and len(set(beside)) > 2 * len(set(column)))


def from_rows(
    name: str,
    path: Path,
    headings: list[str] | None,
    rows: list[pd.Series],
    lines: Sequence[int],
    decimal_comma: bool,
    rates: tuple[float | None, float | None],
) -> Contents:
    """A channel in each row, under its name if the first cell has one. `rates` are the stated and the given one."""
    names = _row_names([row.iloc[0] for row in rows])
    skip = int(bool(names or (headings and not headings[0])))
    ends = [*headings[skip:8], *headings[-8:]] if headings else []
    labelled = any(non_eeg_kind(heading) == "a marker or status channel" for heading in ends)
    if names and not any(map(is_site, names)):
        labelled |= len(set(names)) < len(names) or all(map(_WINDOW_NAME.fullmatch, names))
    if labelled or _row_names([row.iloc[-1] for row in rows]):
        raise window_rows(path)
    signals = []
    for row, line in zip(rows, lines, strict=True):
        values = numbers_in(path, f"line {line}", row.iloc[skip:], [line] * len(row), decimal_comma)
        if values is None or len(row) != len(rows[0]):
            raise GlasswaveError(
                f"{path} has its samples along the lines, but not {len(rows[0]) - skip} numbers on each. "
                f"Mend line {line}."
            )
        signals.append(values)
    edges = np.array([values[[0, 1, -2, -1]] for values in signals]).T
    if (headings and not all(map(_is_number, headings[-1:])) and not re.search(r"\d", headings[-1])) or (
        not names and (_holds_labels(edges[0], edges[1]) or _holds_labels(edges[3], edges[2]))
    ):
        raise window_rows(path)
    if headings and len(headings) == len(rows[0]):
        times = pd.to_numeric(pd.Series(headings[skip:]), errors="coerce").to_numpy(dtype=float)
        if (np.diff(times) > 0).all() and (np.diff(times) != 1).any():
            names, signals = ["time", *(names or default_names(len(signals)))], [times, *signals]
    return from_columns(name, path, names, signals, *rates)


def _neighbours(values: np.ndarray) -> float:
    """The correlation of each row with the next."""
    return float(np.sum(values[1:] * values[:-1]) / max(np.sum(values**2), 1e-300))


def holds_windows(headings: list[str] | None, columns: Sequence[np.ndarray | None]) -> bool:
    """In a recording each row resembles the next. Among windows, each column does and the rows do not."""
    names = headings or default_names(len(columns))
    pairs = zip(names, columns, strict=True)
    signals = [column[:2048] for name, column in pairs if column is not None and not non_eeg_kind(name)]
    if len(signals) < MIN_WINDOW or len(signals[0]) < 4 or 2 * sum(map(is_site, names)) > len(signals):
        return False
    others = [column for name, column in zip(names, columns, strict=True) if column is None or non_eeg_kind(name)]
    untimed = not any(non_eeg_kind(name) == "a time column" for name in names)
    if others and untimed and len(signals) > max(64, len(signals[0])):
        return True
    # The label of a sample is that of the last one, nearly always; the label of a window need not be.
    shuffled = untimed and any(
        c is not None and _holds_labels(c, signals[0]) and np.mean(np.diff(c) != 0) > 0.3 for c in others
    )
    values = np.nan_to_num(np.array(signals).T, posinf=0, neginf=0)
    values -= values.mean(axis=0)
    values -= values.mean(axis=1, keepdims=True)
    # Every row counts alike, so that a few large windows do not decide.
    values /= np.maximum(values.std(axis=1, keepdims=True), 1e-300)
    return _neighbours(values) < 0.3 and (_neighbours(values.T) > 0.5 or (shuffled and len(signals) > 64))
