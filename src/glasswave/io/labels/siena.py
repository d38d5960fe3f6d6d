"""Seizure lists in the style of Siena: typed by hand, with clock times."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from glasswave.errors import GlasswaveError, warn
from glasswave.io.labels.clocks import DAY_S, clock_times, is_known, time_of_day
from glasswave.io.labels.request import SEIZURE, UNSCORED, Request, numbered_lines
from glasswave.io.recording import Annotation

# A seizure may outlast its recording by this much before its end counts as mistyped.
OVERRUN_S = 60
_FILE = re.compile(r"file\s*name\s*:\s*(.+)", re.IGNORECASE)
_TIME = re.compile(r"(registration|seizure|)\s*(start|end)\s*time\s*:?(.*)", re.IGNORECASE)
_HEADING = re.compile(r"seizure\s*n\W{0,3}\d", re.IGNORECASE)


class _TimeLine(NamedTuple):
    """A line with a seizure's time. `edge` is start or end, and `text` the time as it was typed."""

    place: str
    edge: str
    text: str


@dataclass
class _Listed:
    """What the list says of one recording: its start in seconds after midnight, and the times of its seizures."""

    start: int | None = None
    times: list[_TimeLine] = field(default_factory=list)

    def has_whole_seizures(self) -> bool:
        """Return whether each start is followed by an end."""
        return [line.edge for line in self.times] == ["start", "end"] * (len(self.times) // 2)


def recognises(head: str) -> bool:
    """Return whether a file's first lines are those of such a list."""
    return bool(_FILE.search(head) and (_HEADING.search(head) or re.search(r"(?i)registration\s*start", head)))


def _key(name: str) -> str:
    """Return a file name in a form that overlooks typing errors, such as the letter O for a zero."""
    return re.sub(r"\.edf$|\s", "", name.casefold()).replace("o", "0")


def _parse(path: Path, encoding: str | None) -> dict[str, _Listed]:
    """Return what the list says of each recording, by the `_key` of its name."""
    files: dict[str, _Listed] = {}
    current = None
    seizure_headings = 0
    for place, line in numbered_lines(path, encoding):
        if _HEADING.match(line):
            seizure_headings += 1
        if name := _FILE.fullmatch(line):
            current = files.setdefault(_key(name[1]), _Listed())
        elif time := _TIME.fullmatch(line):
            if current is None:
                raise GlasswaveError(f"{place}: a time comes before any 'File name:' line. Add one.")
            event, edge, text = time.groups()
            if event.lower() != "registration":
                current.times.append(_TimeLine(place, edge.lower(), text.strip()))
            elif edge.lower() == "start" and current.start is None:
                starts = clock_times(text.replace(" ", ""))
                current.start = starts[0] if starts else None
    time_count = sum(len(listed.times) for listed in files.values())
    if time_count < 2 * seizure_headings or not all(listed.has_whole_seizures() for listed in files.values()):
        raise GlasswaveError(f"{path}: a seizure lacks its 'Seizure start time:' or 'Seizure end time:' line. Add it.")
    return files


def _match_recordings(names: list[str], recordings: list[Path]) -> dict[str, Path]:
    """Return the recording that each listed name stands for, where there is one.

    A name that is cut short, as PN11-.edf, stands for the only recording that starts so and is not listed itself.
    """
    by_key = {_key(recording.stem): recording for recording in recordings}
    matched = {name: by_key[name] for name in names if name in by_key}
    unlisted = [key for key in by_key if key not in names]
    for name in names:
        if name in by_key:
            continue
        with_number = re.escape(name.rstrip("-")) + r"-\d+"
        completions = [key for key in unlisted if re.fullmatch(with_number, key)]
        if len(completions) == 1:
            matched[name] = by_key[completions[0]]
    return matched


def listed_recordings(path: Path, recordings: list[Path], encoding: str | None) -> tuple[list[Path], list[str]]:
    """Return the `recordings` that the list names, and the names in it that match no recording."""
    names = list(_parse(path, encoding))
    matched = _match_recordings(names, recordings)
    found = list(dict.fromkeys(matched.values()))
    unmatched = [name for name in names if name not in matched]
    return found, unmatched


def _after_midnight(place: str, text: str) -> int:
    """Return the seconds after midnight of a typed time."""
    # A blank may have slipped into the hour, as in 1 6.13.23.
    times = clock_times(re.sub(r"^(\d) (?=\d[.:])", r"\1", text))
    if not times:
        raise GlasswaveError(f"{place}: {text!r} is no time of day. Write it as 19.39.33.")
    if len(times) > 1:
        warn(f"{place} gives several times, {text!r}. The first is used.")
    return times[0]


def _recording_start(path: Path, in_list: int | None, seizure_starts: list[int], request: Request) -> float:
    """Return the time of day of the first sample. The lists mistype it, so the recording's own time is tried first."""
    in_recording = time_of_day(request.start) if request.start and is_known(request.start) else None
    for start in (in_recording, in_list):
        if start is None:
            continue
        if all((seizure_start - start) % DAY_S < request.length_s for seizure_start in seizure_starts):
            if in_recording is not None and in_list is not None and abs(in_recording - in_list) >= 1:
                used = "recording's" if start == in_recording else "list's"
                warn(f"{path} and {request.recording.name} differ on when it starts. The {used} time is used.")
            return start
    raise GlasswaveError(
        f"{path}: a seizure of {request.recording.name} starts outside it, or its start is unknown. "
        "Mend the registration's or the seizure's start time."
    )


def read(path: Path, request: Request) -> list[Annotation]:
    """Return the seizures of the requested recording. One whose end must be mistyped is marked as unscored."""
    files = _parse(path, request.encoding)
    recording = request.recording
    neighbours = recording.parent.glob(f"*{recording.suffix}")
    matched = _match_recordings(list(files), [*neighbours, recording])
    entries = [files[name] for name in matched if matched[name] == recording]
    if not entries:
        raise GlasswaveError(f"{path} does not list {recording.name}. Add it, or pair another file.")

    # The lines alternate between a start and an end.
    lines = [line for entry in entries for line in entry.times]
    times = [_after_midnight(line.place, line.text) for line in lines]
    starts, ends = times[::2], times[1::2]
    recording_start = _recording_start(path, entries[0].start, starts, request)
    marks = []
    for end_line, start, end in zip(lines[1::2], starts, ends, strict=True):
        onset = (start - recording_start) % DAY_S
        duration = (end - start) % DAY_S
        is_mistyped = onset + duration > request.length_s + OVERRUN_S or duration > DAY_S / 2
        if is_mistyped:
            warn(
                f"{end_line.place}: the seizure ends long after {recording.name} does. "
                "All from its start on is left out."
            )
        marks.append(Annotation(onset, duration, UNSCORED if is_mistyped else SEIZURE))
    return marks
