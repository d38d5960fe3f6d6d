"""Tables in the style of BIDS events, SzCORE's among them: an onset, a duration and a label on each row."""

import re
from collections.abc import Iterable
from pathlib import Path

from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.folders import text_head
from glasswave.io.labels.texts import is_missing, merged_over_channels
from glasswave.io.recording import Annotation
from glasswave.io.sheets import Row, column_key, read_sheet

LABEL_COLUMNS = ("trial_type", "label", "description")
# Tried in turn where the columns above hold nothing. SzCORE has eventType, and many BIDS datasets only a value.
OTHER_LABEL_COLUMNS = ("eventtype", "event_type", "value")
# What scoring programs call the label.
_SCORING_COLUMNS = ("stage", "sleep_stage", "annotation", "event")
_SECONDS = r"(_?[(\[]?(s|secs?|seconds)[)\]]?)?"
_ONSET = re.compile(rf"(recording_)?onset{_SECONDS}")
_DURATION = re.compile(rf"duration{_SECONDS}")
_END = re.compile(rf"(end|stop)(_time)?{_SECONDS}")
# Columns that place or number an event, and so cannot be its label.
_NOT_A_LABEL_COLUMN = re.compile(
    r"|unnamed:_0|index|epoch|sample|date|(.*_)?time|(linked_)?channels?|ch_names|confidence"
)


def _column(keys: Iterable[str], pattern: re.Pattern[str]) -> str:
    """Return the plainest of the column names that match, or an empty text."""
    return min(filter(pattern.fullmatch, keys), key=len, default="")


def _header(head: str) -> list[str]:
    """Return the column names of the first line that has an onset, and a duration or a label."""
    for line in head.split("\n")[:100]:
        if "onset" not in line.lower() or line.startswith("#"):
            continue
        keys = [column_key(cell.strip('" ')) for cell in re.split(r"[,\t;|]", line)]
        has_label = {*LABEL_COLUMNS, *OTHER_LABEL_COLUMNS, "annotation", "event"} & set(keys)
        if _column(keys, _ONSET) and (has_label or _column(keys, _DURATION)):
            return keys
    return []


def recognises(head: str) -> bool:
    """Return whether a file's first lines hold the header of an event table."""
    return bool(_header(head))


def _only_other_column(rows: list[Row], present: list[str]) -> str | None:
    """Return the one column that is left for the labels, unless it holds measurements."""
    not_labels = (_ONSET, _DURATION, _END, _NOT_A_LABEL_COLUMN)
    others = [key for key in present if not any(pattern.fullmatch(key) for pattern in not_labels)]
    if len(others) != 1:
        return None
    column = others[0]
    has_fractions = any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", row.text(column)) for row in rows)
    return None if has_fractions else column


def _duration(row: Row, onset: float | None) -> float:
    """Return the row's duration, or else the time from its onset to its end, or else 0."""
    duration_column = _column(row.cells, _DURATION)
    if duration_column:
        return row.number(duration_column) or 0.0
    end_column = _column(row.cells, _END)
    end = row.number(end_column) if end_column else None
    return 0.0 if onset is None or end is None else end - onset


def _holds_labels(rows: list[Row], column: str) -> bool:
    return any(row.text(column) and not is_missing(row.text(column)) for row in rows)


def _label_columns(path: Path, rows: list[Row], asked: str | None) -> tuple[str, ...]:
    """Return the columns that hold the labels. A row's label is the first of these cells that is filled."""
    present = list(dict.fromkeys(key for row in rows for key in row.cells))
    if asked is not None:
        if column_key(asked) not in present:
            raise GlasswaveError(f"{path} has no column {asked!r}. Set data.label_column to one of {listing(present)}.")
        return (column_key(asked),)
    if any(_holds_labels(rows, column) for column in LABEL_COLUMNS):
        return LABEL_COLUMNS
    for column in OTHER_LABEL_COLUMNS:
        if _holds_labels(rows, column):
            return (column,)
    # A table with a usual column that is empty has no events.
    empty_columns = tuple(column for column in (*LABEL_COLUMNS, *OTHER_LABEL_COLUMNS) if column in present)
    if empty_columns:
        return empty_columns
    for column in _SCORING_COLUMNS:
        if column in present:
            return (column,)
    if other := _only_other_column(rows, present):
        return (other,)
    raise GlasswaveError(
        f"{path} has none of the columns {', '.join(LABEL_COLUMNS)}. "
        f"Set data.label_column to the one with the labels, of {listing(present)}."
    )


def read(path: Path, encoding: str | None, label_column: str | None = None) -> list[Annotation]:
    """Return the table's events. A row whose label is `n/a` is none, and a duration of `n/a` makes a marker."""
    onset_column = _column(_header(text_head(path)), _ONSET) or "onset"
    rows = read_sheet(path, onset_column, encoding)
    columns = _label_columns(path, rows, label_column) if rows else ()
    annotations = []
    without_onset = 0
    without_label = 0
    for row in rows:
        onset = row.number(onset_column)
        filled_cells = [row.text(column) for column in columns if row.text(column)]
        label = filled_cells[0].replace("\N{NO-BREAK SPACE}", " ") if filled_cells else ""
        duration = _duration(row, onset)
        if duration < 0:
            raise GlasswaveError(f"{row.place}: the duration is negative.")
        if not any(column in row.cells for column in columns):
            raise GlasswaveError(f"{row.place} ends before its label. Give it a cell for each column.")
        if label.lower() == "n/a":
            continue
        if not label:
            without_label += 1
        elif onset is None:
            without_onset += 1
        else:
            annotations.append(Annotation(onset, duration, label))
    if without_onset:
        warn(f"{path}: left out {without_onset} events whose onset is n/a.")
    if without_label:
        warn(f"{path}: left out {without_label} events whose label is empty.")
    elif rows and not annotations and not without_onset:
        warn(f"{path}: every label is n/a, so it has no events. If another column has them, set data.label_column.")
    return merged_over_channels(annotations)
