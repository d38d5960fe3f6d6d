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
# Tried in turn where those hold nothing. SzCORE has eventType, and many BIDS datasets only a value.
OTHER_LABEL_COLUMNS = ("eventtype", "event_type", "value")
# What scoring programs call the label.
_SCORING_COLUMNS = ("stage", "sleep_stage", "annotation", "event")
_NO_LABEL = ("", "n/a")
_SECONDS = r"(_?[(\[]?(s|secs?|seconds)[)\]]?)?"
_ONSET = re.compile(rf"(recording_)?onset{_SECONDS}")
_DURATION = re.compile(rf"duration{_SECONDS}")
_END = re.compile(rf"(end|stop)(_time)?{_SECONDS}")
# Columns that place or number an event, and so cannot be its label.
_NO_LABELS = re.compile(r"|unnamed:_0|index|epoch|sample|date|(.*_)?time|(linked_)?channels?|ch_names|confidence")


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
    return bool(_header(head))


def _only_other_column(rows: list[Row], present: list[str]) -> str | None:
    """Return the one column that is left for the labels, unless it holds measurements."""
    others = [key for key in present if not any(form.fullmatch(key) for form in (_ONSET, _DURATION, _END, _NO_LABELS))]
    if len(others) != 1 or any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", row.text(others[0])) for row in rows):
        return None
    return others[0]


def _duration(row: Row, onset: float | None) -> float:
    if column := _column(row.cells, _DURATION):
        return row.number(column) or 0.0
    end = row.number(column) if (column := _column(row.cells, _END)) else None
    return 0.0 if onset is None or end is None else end - onset


def _label_columns(path: Path, rows: list[Row], asked: str | None) -> tuple[str, ...]:
    present = list(dict.fromkeys(key for row in rows for key in row.cells))
    if asked is not None:
        if column_key(asked) not in present:
            raise GlasswaveError(f"{path} has no column {asked!r}. Set data.label_column to one of {listing(present)}.")
        return (column_key(asked),)
    for columns in (LABEL_COLUMNS, *((column,) for column in OTHER_LABEL_COLUMNS)):
        if any(row.text(column) and not is_missing(row.text(column)) for row in rows for column in columns):
            return columns
    if not {*LABEL_COLUMNS, *OTHER_LABEL_COLUMNS} & set(present):
        named = next((column for column in _SCORING_COLUMNS if column in present), None)
        if other := named or _only_other_column(rows, present):
            return (other,)
        raise GlasswaveError(
            f"{path} has none of the columns {', '.join(LABEL_COLUMNS)}. "
            f"Set data.label_column to the one with the labels, of {listing(present)}."
        )
    return tuple(column for column in (*LABEL_COLUMNS, *OTHER_LABEL_COLUMNS) if column in present)


def read(path: Path, encoding: str | None, label_column: str | None = None) -> list[Annotation]:
    """Rows whose label is `n/a` are no events, and a duration of `n/a` makes a marker."""
    onset_column = _column(_header(text_head(path)), _ONSET) or "onset"
    rows = read_sheet(path, onset_column, encoding)
    columns = _label_columns(path, rows, label_column) if rows else ()
    annotations, timeless, blank = [], 0, 0
    for row in rows:
        onset = row.number(onset_column)
        label = next(filter(None, map(row.text, columns)), "").replace("\N{NO-BREAK SPACE}", " ")
        if (duration := _duration(row, onset)) < 0:
            raise GlasswaveError(f"{row.place}: the duration is negative.")
        if not any(column in row.cells for column in columns):
            raise GlasswaveError(f"{row.place} ends before its label. Give it a cell for each column.")
        if label.lower() in _NO_LABEL:
            blank += not label
        elif onset is None:
            timeless += 1
        else:
            annotations.append(Annotation(onset, duration, label))
    if timeless:
        warn(f"{path}: left out {timeless} events whose onset is n/a.")
    if blank:
        warn(f"{path}: left out {blank} events whose label is empty.")
    elif rows and not annotations and not timeless:
        warn(f"{path}: every label is n/a, so it has no events. If another column has them, set data.label_column.")
    return merged_over_channels(annotations)
