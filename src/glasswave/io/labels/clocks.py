"""Aligning a label file's own start time with that of its recording."""

import re
from datetime import UTC, datetime
from pathlib import Path

from glasswave.errors import GlasswaveError, warn
from glasswave.io.labels.request import Request

DAY_S = 86_400
# What MNE and EDF write where the start is unknown.
UNIX_ZERO = datetime(1970, 1, 1)
_UNKNOWN = (None, UNIX_ZERO, datetime(1985, 1, 1))
_CLOCK = re.compile(r"(?<![\d.:])([01]?\d|2[0-4])[.:]([0-5]\d)[.:]([0-5]\d)(?!\d)")


def is_known(start: datetime | None) -> bool:
    """Return whether a start time is a real one, and no placeholder."""
    return start not in _UNKNOWN


def without_zone(moment: datetime) -> datetime:
    """Return the time without a time zone. One that has a zone is converted to UTC first."""
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def clock_times(text: str) -> list[int]:
    """Return each time such as 19.39.33 or 19:39:33 in the text, in seconds after midnight."""
    return [int(hour) * 3600 + int(minute) * 60 + int(second) for hour, minute, second in _CLOCK.findall(text)]


def time_of_day(moment: datetime) -> float:
    """Return the seconds after midnight."""
    return moment.hour * 3600 + moment.minute * 60 + moment.second + moment.microsecond / 1e6


def shortest_difference(difference_s: float) -> float:
    """Return a difference between two times of day the short way round the clock, so within ±12 hours."""
    return (difference_s + DAY_S / 2) % DAY_S - DAY_S / 2


def start_offset(path: Path, start: datetime | None, request: Request) -> float:
    """Return the second of the recording at which the label file's `start` time lies."""
    if start is None or not is_known(start):
        return 0.0
    if request.start is None or not is_known(request.start):
        warn(
            f"{path} starts at {start}, but {request.recording.name} has no start time. Both are taken to be the same."
        )
        return 0.0
    shift = (start - request.start).total_seconds()
    if -DAY_S / 2 < shift < request.length_s:
        return shift
    both = f"{path} starts at {start}, and {request.recording.name} at {request.start}"
    # De-identifying often changes the date in just one of the two.
    if abs(shift) >= DAY_S / 2 and abs(shortest_difference(shift)) < request.length_s:
        warn(f"{both}. They were aligned by the time of day alone.")
        return shortest_difference(shift)
    raise GlasswaveError(f"{both}, so the labels miss the recording. Mend the start time, or pair another file.")
