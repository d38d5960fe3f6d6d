"""Which columns of a table with a window in each row hold the samples, the label and the subject."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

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
_NUMBERED = (
    re.compile(r"(?P<name>)(?P<place>-?\d+(\.\d+)?)"),
    re.compile(r"(?P<name>.+?)[_ :]+(t|s|sample)?_?(?P<place>-?\d+(\.\d+)?)", re.IGNORECASE),
    re.compile(r"(?P<name>.+?)[_ .:-]+(t|s|sample)?_?(?P<place>\d+)", re.IGNORECASE),
    re.compile(r"(t|s|sample)?_?(?P<place>\d+)[_ .:-]+(?P<name>.+)", re.IGNORECASE),
    re.compile(r"(?P<name>\D+)(?P<place>\d+)"),
)


def named(headings: list[str], pattern: str) -> list[str]:
    return [heading for heading in headings if re.fullmatch(pattern, column_key(heading))]


def sample_runs(headings: list[str]) -> dict[str, dict[str, float]]:
    """The numbered columns of each name, such as X1 to X178 or C3_0 to C3_127, with their numbers in order."""
    readings = []
    for pattern in _NUMBERED:
        runs: dict[str, dict[str, float]] = defaultdict(dict)
        for match in filter(None, map(pattern.fullmatch, headings)):
            runs[match["name"]][match[0]] = float(match["place"])
        readings.append({name: run for name, run in runs.items() if len(run) >= MIN_WINDOW_SAMPLES})
    best = max(readings, key=lambda runs: sum(map(len, runs.values())))
    return {name: dict(sorted(run.items(), key=lambda item: item[1])) for name, run in best.items()}


def _channels(headings: list[str], path: Path) -> dict[str, list[str]]:
    runs = sample_runs(headings)
    if len(runs) > 1:
        runs = {name: run for name, run in runs.items() if not non_eeg_kind(name)}
    if not runs:
        raise GlasswaveError(
            f"{path} has no run of {MIN_WINDOW_SAMPLES} or more numbered EEG columns, such as X1, X2 or C3_0, C3_1. "
            f"Its columns are: {listing(headings)}. For a recording with a sample in each row, use data=annotated."
        )
    first = next(iter(runs.values()))
    for name, run in runs.items():
        names, steps = list(run), np.diff(list(run.values()))
        # Headings that are times are rounded, so their steps differ a little.
        for at in np.flatnonzero(np.abs(steps - np.median(steps)) >= 0.75 * np.median(steps))[:1]:
            raise GlasswaveError(f"{path}: the column {names[at + 1]} follows {names[at]}. Number the samples evenly.")
        if list(run.values()) != list(first.values()):
            raise GlasswaveError(
                f"{path}: {name} has the columns {names[0]} to {names[-1]}, unlike {next(iter(runs))}. "
                "Give every channel the same samples."
            )
    unnamed = len(runs) == 1 and re.fullmatch(_NO_NAME, next(iter(runs)).lower())
    return {"EEG" if unnamed else name: list(run) for name, run in runs.items()}


@dataclass(frozen=True)
class Columns:
    """`channels` has each channel's columns in the order of time."""

    label: str
    subject: str | None
    recording: str | None
    channels: dict[str, list[str]]
    unused: list[str]

    @classmethod
    def of(cls, frame: pd.DataFrame, path: Path, label_column: str | None, labelled: bool = True) -> "Columns":
        """Tell the columns apart. A table that is not `labelled` needs no label column."""
        headings = [str(heading) for heading in frame.columns]
        labels = named(headings, re.escape(column_key(label_column)) if label_column else LABEL)
        channels = _channels([heading for heading in headings if heading not in labels], path)
        samples = {heading for run in channels.values() for heading in run}
        rest = [heading for heading in headings if heading not in samples]
        if labelled and len(labels) != 1:
            fault = f"no single column {label_column!r}" if label_column else "no single column named label, class or y"
            raise GlasswaveError(
                f"{path} has {fault}. Set data.label_column to one of: {listing(rest or headings[-1:], 30)}."
            )
        label = labels[0] if labels else ""
        rest = [heading for heading in rest if heading != label]
        subjects = named(rest, "subject") or named(rest, SUBJECT)
        if len(subjects) > 1:
            raise GlasswaveError(f"{path}: {listing(subjects)} could all be the subject. Name the right one subject.")
        subject, recording = next(iter(subjects), None), next(iter(named(rest, _RECORDING)), None)
        return cls(label, subject, recording, channels, [name for name in rest if name not in (subject, recording)])


def texts_of(column: pd.Series) -> np.ndarray:
    """The cells as they were written, so 1 and not 1.0; empty for a missing one."""
    texts = (
        "" if pd.isna(cell) else f"{cell:.17g}" if isinstance(cell, float) and cell.is_integer() else str(cell)
        for cell in column
    )
    return np.array(["" if text.lower() == "n/a" else text for text in texts], dtype=str)


def samples_of(frame: pd.DataFrame, columns: Columns, path: Path) -> np.ndarray:
    """`(rows, channels, samples)` in the table's own unit."""
    headings = [heading for run in columns.channels.values() for heading in run]
    for heading in (heading for heading in headings if frame[heading].dtype.kind not in "fiu"):
        cells = frame[heading].dropna()
        for line, cell in cells[pd.to_numeric(cells, errors="coerce").isna()].items():
            raise GlasswaveError(f"{path}, line {line}: {heading} is {cell!r}, not a number. Mend or empty the cell.")
    x = (
        frame[headings]
        .to_numpy(float)
        .reshape(len(frame), len(columns.channels), len(headings) // len(columns.channels))
    )
    if runs_downwards(x):
        warn(
            f"In {path} each row is much like the next, as in a recording with a sample in each row. "
            "If that is what it is, use data=annotated."
        )
    return x


def runs_downwards(x: np.ndarray) -> bool:
    """EEG changes little from one sample to the next, so time runs the way in which the steps are far smaller."""
    first = x[np.isfinite(x).all((1, 2)), 0][:1000]
    if len(first) < MIN_WINDOW_SAMPLES:
        return False
    down, along = (np.median(np.abs(np.diff(first, axis=axis))) for axis in (0, 1))
    return bool(down < along / 2)
