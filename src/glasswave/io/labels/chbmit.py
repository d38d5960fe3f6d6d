"""Summaries in the style of CHB-MIT: a block for each recording, with its seizures in seconds from its start."""

import re
from itertools import pairwise
from pathlib import Path

from glasswave.errors import GlasswaveError
from glasswave.io.labels.request import SEIZURE, Request, event_between, numbered_lines, parse_seconds
from glasswave.io.recording import Annotation

_FILE = re.compile(r"file\s+name\s*:\s*(.+)", re.IGNORECASE)
_COUNT = re.compile(r"number\s+of\s+seizures[a-z\s]*:(.*)", re.IGNORECASE)
_TIME = re.compile(r"seizure\s*(?:\d+\s*)?(start|end)\s+time\s*:(.*?)(?:s|secs?|seconds?)?", re.IGNORECASE)


def recognises(head: str) -> bool:
    """Return whether a file's first lines are those of such a summary."""
    return bool(_FILE.search(head) and _COUNT.search(head))


def _seizures(block_place: str, lines: list[tuple[str, str]]) -> list[Annotation]:
    """Return the seizures in the lines of one recording's block, checked against the number that it states."""
    stated_counts = []
    edges = []  # "start" or "end"
    cells = []
    places = []
    for place, line in lines:
        if count := _COUNT.fullmatch(line):
            stated_counts.append(count[1].strip())
        elif time := _TIME.fullmatch(line):
            edges.append(time[1].lower())
            cells.append(time[2])
            places.append(place)
    pairs = len(edges) // 2
    if stated_counts != [str(pairs)] or edges != ["start", "end"] * pairs:
        raise GlasswaveError(
            f"{block_place}: this file's number of seizures is {' and '.join(stated_counts) or 'missing'}, and "
            f"{len(edges)} times follow. Give the number, then a start and an end time for each seizure."
        )
    times = [parse_seconds(place, f"{edge} time", cell) for place, edge, cell in zip(places, edges, cells, strict=True)]
    return [
        event_between(place, start, end, SEIZURE)
        for place, start, end in zip(places[1::2], times[::2], times[1::2], strict=True)
    ]


def _seizures_by_recording(path: Path, encoding: str | None) -> dict[str, list[Annotation]]:
    """Return the seizures of each listed recording, by its name in lower case and without the extension."""
    lines = numbered_lines(path, encoding)
    name_at_line = {index: match[1] for index, (_, line) in enumerate(lines) if (match := _FILE.fullmatch(line))}
    listed: dict[str, list[Annotation]] = {}
    for first, stop in pairwise([*name_at_line, len(lines)]):
        name = name_at_line[first]
        place, _ = lines[first]
        seizures = _seizures(place, lines[first + 1 : stop])
        key = Path(name).stem.casefold()
        if key in listed and listed[key] != seizures:
            raise GlasswaveError(f"{place}: {name} is listed twice, with different seizures. Remove one.")
        listed.setdefault(key, seizures)
    return listed


def listed_recordings(path: Path, recordings: list[Path], encoding: str | None) -> tuple[list[Path], list[str]]:
    """Return the `recordings` that the summary lists, and the names in it that match no recording."""
    listed = _seizures_by_recording(path, encoding)
    keys = {recording: recording.stem.casefold() for recording in recordings}
    found = [recording for recording, key in keys.items() if key in listed]
    unmatched = sorted(listed.keys() - keys.values())
    return found, unmatched


def read(path: Path, request: Request) -> list[Annotation]:
    """Return the seizures that the summary lists for the requested recording."""
    listed = _seizures_by_recording(path, request.encoding)
    key = request.recording.stem.casefold()
    if key not in listed:
        raise GlasswaveError(f"{path} does not list {request.recording.name}. Add it, or pair another file.")
    return listed[key]
