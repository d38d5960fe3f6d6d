"""The Temple University Hospital corpora: `.csv_bi`, `.csv` with a row for each channel, `.tse` and `.tse_bi`."""

import re
from collections.abc import Iterator
from pathlib import Path

from glasswave.errors import GlasswaveError
from glasswave.io.labels.request import NO_EVENT, Request, event_between, is_comment, numbered_lines, parse_seconds
from glasswave.io.recording import Annotation
from glasswave.io.sheets import read_sheet

EXTENSIONS = (".csv_bi", ".tse_bi", ".tse")
# A shorter sliver, which rounding leaves between two events, would pass for a marker.
MIN_BACKGROUND_S = 0.05
_TSE = re.compile(r"^\s*version\s*=\s*tse", re.IGNORECASE | re.MULTILINE)
_HEADER = re.compile(r"^(?=.*\bstart_time\b)(?=.*\bstop_time\b).*\blabel\b", re.IGNORECASE | re.MULTILINE)


def recognises(head: str) -> bool:
    """Return whether a file's first lines have the version line of a `.tse`, or the header of a TUH table."""
    return bool(_TSE.search(head) or _HEADER.search(head))


def _rows(path: Path, encoding: str | None) -> Iterator[tuple[str, str, str, str]]:
    """Yield each row's place for messages, and its start, stop and label as text."""
    lines = numbered_lines(path, encoding)
    is_tse = path.suffix.lower().startswith(".tse") or any(_TSE.match(line) for _, line in lines)
    if not is_tse:
        for row in read_sheet(path, "start_time", encoding):
            yield row.place, row.text("start_time"), row.text("stop_time"), row.text("label")
        return
    for place, line in lines:
        if is_comment(line) or _TSE.match(line):
            continue
        cells = line.split()
        if len(cells) not in (3, 4) or not cells[2][0].isalpha():
            raise GlasswaveError(f"{place} is not a start, a stop, a label and a probability. Mend or remove it.")
        yield place, cells[0], cells[1], cells[2]


def _outside_events(background: Annotation, events: list[Annotation]) -> list[Annotation]:
    """Return the parts of a background annotation that none of the sorted `events` covers."""
    start = background.onset
    end = start + background.duration
    parts = []
    for event in events:
        if event.onset < end:
            parts.append(Annotation(start, event.onset - start, NO_EVENT))
            start = max(start, event.onset + event.duration)
    parts.append(Annotation(start, end - start, NO_EVENT))
    return [part for part in parts if part.duration > MIN_BACKGROUND_S]


def read(path: Path, request: Request) -> list[Annotation]:
    """Return the events of all channels, and as `bckg` only the time at which no channel has an event."""
    marks = set()
    for place, start_cell, stop_cell, label in _rows(path, request.encoding):
        start = parse_seconds(place, "start time", start_cell)
        stop = parse_seconds(place, "stop time", stop_cell)
        marks.add(event_between(place, start, stop, label))
    if not marks:
        raise GlasswaveError(f"{path} has no rows. A recording without events needs one row of {NO_EVENT}.")
    events = sorted(mark for mark in marks if mark.description != NO_EVENT)
    annotations = set(events)
    for background in marks.difference(events):
        annotations.update(_outside_events(background, events))
    return sorted(annotations)
