"""Which columns of a table with a window in each row hold the samples, the label and the subject."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from glasswave.data.windows import MIN_WINDOW_SAMPLES
from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.channels.names import non_eeg_kind
from glasswave.io.sheets import column_key

LABEL = r"labels?|class(_?label)?|y|target"
SUBJECT = r"(subject|subj|sub|participant|patient|person)(_?(id|no|nr|number))?"
_RECORDING = r"(recording|record|file)(_?(id|name))?"
# What a sample's number may follow without that being a channel's name.
_NO_NAME = r"(x|v|t|s|f|time|sample|value|col|column|att|attr|eeg)?"
# The ways to number a sample's column, as in 0.25, C3_0.25, C3-1, t1_C3 and X1.
_NUMBERED = (
    re.compile(r"(?P<name>)(?P<place>-?\d+(\.\d+)?)"),
    re.compile(r"(?P<name>.+?)[_ :]+(t|s|sample)?_?(?P<place>-?\d+(\.\d+)?)", re.IGNORECASE),
    re.compile(r"(?P<name>.+?)[_ .:-]+(t|s|sample)?_?(?P<place>\d+)", re.IGNORECASE),
    re.compile(r"(t|s|sample)?_?(?P<place>\d+)[_ .:-]+(?P<name>.+)", re.IGNORECASE),
    re.compile(r"(?P<name>\D+)(?P<place>\d+)"),
)


def named(headings: list[str], pattern: str) -> list[str]:
    """Return the headings that match `pattern`, as `column_key` spells them."""
    return [heading for heading in headings if re.fullmatch(pattern, column_key(heading))]


def sample_runs(headings: list[str]) -> dict[str, dict[str, float]]:
    """Find runs of numbered columns, such as X1 to X178 or C3_0 to C3_127.

    Returns:
        For each run's name, the number in each of its headings, in rising order. Of the ways to read the numbers, the
        one that covers the most columns is used.
    """
    readings = []
    for pattern in _NUMBERED:
        runs: dict[str, dict[str, float]] = defaultdict(dict)
        for heading in headings:
            if match := pattern.fullmatch(heading):
                runs[match["name"]][heading] = float(match["place"])
        readings.append({name: run for name, run in runs.items() if len(run) >= MIN_WINDOW_SAMPLES})
    best = max(readings, key=lambda runs: sum(len(run) for run in runs.values()))
    return {name: dict(sorted(run.items(), key=lambda item: item[1])) for name, run in best.items()}


def _check_even_numbering(run: dict[str, float], path: Path) -> None:
    """Refuse a run of columns that skips or repeats a sample."""
    headings = list(run)
    steps = np.diff(list(run.values()))
    usual_step = np.median(steps)
    # Headings that are times are rounded, so their steps differ a little.
    uneven = np.flatnonzero(np.abs(steps - usual_step) >= 0.75 * usual_step)
    if len(uneven):
        at = uneven[0]
        raise GlasswaveError(
            f"{path}: the column {headings[at + 1]} follows {headings[at]}. Number the samples evenly."
        )


def _channels(headings: list[str], path: Path) -> dict[str, list[str]]:
    """Return the headings of each EEG channel's samples, in the order of time."""
    runs = sample_runs(headings)
    if len(runs) > 1:
        runs = {name: run for name, run in runs.items() if not non_eeg_kind(name)}
    if not runs:
        raise GlasswaveError(
            f"{path} has no run of {MIN_WINDOW_SAMPLES} or more numbered EEG columns, such as X1, X2 or C3_0, C3_1. "
            f"Its columns are: {listing(headings)}. For a recording with a sample in each row, use data=annotated."
        )
    first_name, first_run = next(iter(runs.items()))
    for name, run in runs.items():
        _check_even_numbering(run, path)
        if list(run.values()) != list(first_run.values()):
            columns = list(run)
            raise GlasswaveError(
                f"{path}: {name} has the columns {columns[0]} to {columns[-1]}, unlike {first_name}. "
                "Give every channel the same samples."
            )
    if len(runs) == 1 and re.fullmatch(_NO_NAME, first_name.lower()):
        return {"EEG": list(first_run)}
    return {name: list(run) for name, run in runs.items()}


@dataclass(frozen=True)
class Columns:
    """The headings of a table, by what their columns hold. `channels` has each channel's in the order of time."""

    label: str
    subject: str | None
    recording: str | None
    channels: dict[str, list[str]]
    unused: list[str]

    @classmethod
    def of(cls, frame: pd.DataFrame, path: Path, label_column: str | None, labelled: bool = True) -> "Columns":
        """Tell the columns apart. A table that is not `labelled` needs no label column."""
        headings = [str(heading) for heading in frame.columns]
        label_pattern = re.escape(column_key(label_column)) if label_column else LABEL
        labels = named(headings, label_pattern)
        channels = _channels([heading for heading in headings if heading not in labels], path)
        samples = {heading for run in channels.values() for heading in run}
        others = [heading for heading in headings if heading not in samples]
        if labelled and len(labels) != 1:
            fault = f"no single column {label_column!r}" if label_column else "no single column named label, class or y"
            raise GlasswaveError(
                f"{path} has {fault}. Set data.label_column to one of: {listing(others or headings[-1:], 30)}."
            )
        label = labels[0] if labels else ""
        others = [heading for heading in others if heading != label]
        subjects = named(others, "subject") or named(others, SUBJECT)
        if len(subjects) > 1:
            raise GlasswaveError(f"{path}: {listing(subjects)} could all be the subject. Name the right one subject.")
        subject = subjects[0] if subjects else None
        recordings = named(others, _RECORDING)
        recording = recordings[0] if recordings else None
        unused = [heading for heading in others if heading not in (subject, recording)]
        return cls(label, subject, recording, channels, unused)


def _cell_text(cell: Any) -> str:
    if pd.isna(cell):
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return f"{cell:.17g}"
    text = str(cell)
    return "" if text.lower() == "n/a" else text


def texts_of(column: pd.Series) -> np.ndarray:
    """Return a column's cells as they were written, so 1 and not 1.0. A missing cell gives an empty text."""
    return np.array([_cell_text(cell) for cell in column], dtype=str)


def _check_numbers(column: pd.Series, path: Path) -> None:
    """Refuse a column of samples in which a cell is neither empty nor a number."""
    if column.dtype.kind in "fiu":
        return
    cells = column.dropna()
    not_numbers = cells[pd.to_numeric(cells, errors="coerce").isna()]
    if len(not_numbers):
        line, cell = next(iter(not_numbers.items()))
        raise GlasswaveError(f"{path}, line {line}: {column.name} is {cell!r}, not a number. Mend or empty the cell.")


def samples_of(frame: pd.DataFrame, columns: Columns, path: Path) -> np.ndarray:
    """Return the samples as `(rows, channels, samples)`, in the table's own unit."""
    headings = [heading for run in columns.channels.values() for heading in run]
    for heading in headings:
        _check_numbers(frame[heading], path)
    channel_count = len(columns.channels)
    x = frame[headings].to_numpy(float).reshape(len(frame), channel_count, len(headings) // channel_count)
    if runs_downwards(x):
        warn(
            f"In {path} each row is much like the next, as in a recording with a sample in each row. "
            "If that is what it is, use data=annotated."
        )
    return x


def runs_downwards(x: np.ndarray) -> bool:
    """Return whether time seems to run down the rows of `(rows, channels, samples)`, and not along each row.

    EEG changes little from one sample to the next, so time runs the way in which the steps are far smaller.
    """
    is_complete = np.isfinite(x).all((1, 2))
    first_channel = x[is_complete, 0][:1000]  # (rows, samples)
    if len(first_channel) < MIN_WINDOW_SAMPLES:
        return False
    step_down = np.median(np.abs(np.diff(first_channel, axis=0)))
    step_along = np.median(np.abs(np.diff(first_channel, axis=1)))
    return bool(step_down < step_along / 2)
