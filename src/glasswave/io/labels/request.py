"""The arguments of a label file's reader, and the small parsers that the readers share."""

import math
import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from glasswave.errors import GlasswaveError
from glasswave.io.decoding import read_text
from glasswave.io.recording import Annotation
from glasswave.io.sheets import Row

MAX_LABEL_BYTES = 2**26
SEIZURE = "seizure"
# What TUH and SzCORE call the time without an event.
NO_EVENT = "bckg"
# Time whose class nobody knows must not pass for background.
UNSCORED = "BAD_unscored"


@dataclass(frozen=True)
class Request:
    """The recording that a label file is read for, and the user's options.

    Attributes:
        recording: The recording's file.
        start: The clock time of its first sample, if it has one.
        length_s: Its length in seconds.
        encoding: The label file's text encoding, if the user names one.
        stage_s: The seconds that one line of a hypnogram lasts.
        label_column: The column of an event table that holds the labels.
    """

    recording: Path
    start: datetime | None = None
    length_s: float = math.inf
    encoding: str | None = None
    stage_s: float | None = None
    label_column: str | None = None


class Detail(Annotation):
    """An annotation that lies over a file's main ones, as an arousal over a stage. It counts only when asked for."""


def check_size(path: Path) -> None:
    """Raise an error if the file is too large for a label file."""
    if path.stat().st_size > MAX_LABEL_BYTES:
        raise GlasswaveError(f"{path} is over {MAX_LABEL_BYTES // 2**20} MiB, the limit for a label file. Split it.")


def numbered_lines(path: Path, encoding: str | None) -> list[tuple[str, str]]:
    """Return each line that is not empty as `(place, text)`. The place names the file and line, for messages."""
    lines = enumerate(read_text(path, encoding).split("\n"), 1)
    return [(f"{path}, line {number}", line.strip()) for number, line in lines if line.strip()]


def is_comment(line: str) -> bool:
    """Return whether the line is a comment. A spreadsheet's #N/A or #DIV/0! is none: it stands for a value."""
    return line.startswith("#") and not re.match(r"#(N/A|[A-Z/0]+[!?])", line)


def parse_seconds(place: str, name: str, cell: str) -> float:
    """Return the number in a cell that must hold seconds. `place` and `name` say which cell, in messages."""
    value = Row(place, {name: cell.strip()}).number(name)
    if value is None:
        raise GlasswaveError(f"{place} has no {name}. Give it in seconds.")
    return value


def event_between(place: str, start: float, end: float, label: str) -> Annotation:
    """Return the annotation from `start` to `end`, and refuse one that runs backwards or has no label."""
    if end < start:
        raise GlasswaveError(f"{place}: the event ends at {end:g} s, before its start at {start:g} s. Mend the times.")
    if not label:
        raise GlasswaveError(f"{place}: the event has no label. Add one, or remove the event.")
    return Annotation(start, end - start, label)
