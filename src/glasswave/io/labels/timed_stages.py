"""Hypnograms that say when each stage starts or ends, in seconds or by the clock."""

import math
import re
from contextlib import suppress
from datetime import datetime
from itertools import accumulate, pairwise
from pathlib import Path
from statistics import median_low

from glasswave.errors import GlasswaveError, warn
from glasswave.io.labels.clocks import DAY_S, is_known, shortest_difference, start_offset, time_of_day, without_zone
from glasswave.io.labels.request import UNSCORED, Request, event_between, parse_seconds
from glasswave.io.labels.stage_tables import StageTable
from glasswave.io.labels.stages import stage_label
from glasswave.io.recording import Annotation
from glasswave.io.sheets import Row

# The usual length of a scored epoch, by which a hypnogram and its recording may differ.
EPOCH_S = 30.0
_CLOCK = re.compile(
    r"(?:.*[ T])?(?P<hour>[01]?\d|2[0-4])[:.](?P<minute>[0-5]\d)[:.](?P<second>[0-5]\d(?:[.,]\d+)?)"
    r"\s*(?P<half>[AP]M)?(?:Z|[+-]\d\d:?\d\d)?",
    re.IGNORECASE,
)


def is_clock_time(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell))


def _after_midnight(row: Row, role: str) -> float:
    """Return the seconds after midnight of a cell such as 23:58:30 or 11:58:30 PM."""
    clock = _CLOCK.fullmatch(row.text(role))
    if not clock:
        raise GlasswaveError(f"{row.place}: the {role} {row.text(role)!r} is no time of day. Write it as 23:58:30.")
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"].upper() == "PM" else 0)
    return hour * 3600 + int(clock["minute"]) * 60 + float(clock["second"].replace(",", "."))


def _since_first(rows: list[Row], role: str) -> list[float]:
    """Return the seconds from the first row's clock time to that of each row, across midnight."""
    clocks = [_after_midnight(row, role) for row in rows]
    steps = [(later - earlier) % DAY_S for earlier, later in pairwise(clocks)]
    for row, step in zip(rows[1:], steps, strict=True):
        if step >= DAY_S / 2:
            raise GlasswaveError(
                f"{row.place}: {row.text(role)} comes before the time above it. Sort the rows, and use a 24-hour clock."
            )
    return [0.0, *accumulate(steps)]


def _first_second(path: Path, table: StageTable, role: str, span_s: float, request: Request) -> float:
    """Return the second of the recording at the first row's clock time. The last row's comes `span_s` later."""
    cell = table.rows[0].text(role)
    clock = _after_midnight(table.rows[0], role)
    if "day" in cell or "elapsed" in table.headings[role].lower():
        return clock
    # 00:00:00 may be midnight, or the start of the recording.
    may_be_elapsed = clock == 0 if role == "start" else clock + span_s <= request.length_s + EPOCH_S
    if request.start is None or not is_known(request.start):
        if may_be_elapsed:
            return clock
        if role == "end":
            raise GlasswaveError(
                f"{path} has clock times, but {request.recording.name} has no start time. Use seconds."
            )
        warn(f"{path} starts at {cell}, but {request.recording.name} has no start time. Both are taken to be the same.")
        return 0.0
    with suppress(ValueError):
        moment = without_zone(datetime.fromisoformat(cell))
        if is_known(moment):
            return start_offset(path, moment, request)
    shift = (clock - time_of_day(request.start)) % DAY_S
    if shift >= request.length_s:
        shift = shortest_difference(shift)
    overlaps = -span_s - EPOCH_S < shift < request.length_s
    if may_be_elapsed and abs(shift - clock) >= 1:
        by_clock = overlaps and shift > 0 and shift + span_s < request.length_s
        if overlaps:
            meaning = "times of day" if by_clock else "the time since the recording began"
            warn(f"{path} starts at {cell}. Its times are taken for {meaning}; if that is wrong, give them in seconds.")
        return shift if by_clock else clock
    if not overlaps:
        raise GlasswaveError(
            f"{path} starts at {cell}, and {request.recording.name} at {request.start.time()}, so the stages miss the "
            "recording. Mend the start time, or pair another file."
        )
    return shift


def _times(path: Path, table: StageTable, role: str, request: Request) -> list[float]:
    """Return a column of starts or ends in seconds from the recording's first sample."""
    if not is_clock_time(table.rows[0].text(role)):
        return [parse_seconds(row.place, role, row.text(role)) for row in table.rows]
    elapsed = _since_first(table.rows, role)
    first = _first_second(path, table, role, elapsed[-1], request)
    return [first + time for time in elapsed]


def _durations(table: StageTable) -> list[float]:
    """Return the column of durations in seconds. A cell may also be written as 00:00:30."""
    durations = []
    for row in table.rows:
        cell = row.text("duration")
        if is_clock_time(cell):
            durations.append(_after_midnight(row, "duration"))
        else:
            durations.append(parse_seconds(row.place, "duration", cell))
    return durations


def _ends_without_starts(path: Path, table: StageTable, request: Request) -> list[float]:
    """Return the end of each stage. Visbrain's column `Duration` holds ends, and that of other programs lengths."""
    if "end" in table.headings:
        return _times(path, table, "end", request)
    values = _durations(table)
    if "*duration_sec" in table.title.lower() or len(values) == 1:
        return values
    summed = list(accumulate(values))
    if any(later <= earlier for earlier, later in pairwise(values)):
        return summed
    fitting = [ends for ends in (values, summed) if abs(ends[-1] - request.length_s) <= EPOCH_S]
    if not fitting:
        raise GlasswaveError(
            f"{path}: the column {table.headings['duration']} may hold each stage's length or its end. "
            "Call it End if it holds ends, or add a column Start."
        )
    return min(fitting, key=lambda ends: abs(ends[-1] - request.length_s))


def _ends_from_starts(path: Path, table: StageTable, starts: list[float], request: Request) -> list[float]:
    """Return the end of each stage, in a table with a row for each epoch or for each change of stage."""
    steps = [round(later - earlier, 3) for earlier, later in pairwise(starts)]
    for row, step in zip(table.rows[1:], steps, strict=True):
        if step <= 0:
            raise GlasswaveError(
                f"{row.place} does not start after the row above it. Sort the rows, and list each once."
            )
    expected_epoch_s = request.stage_s or EPOCH_S
    epoch_s = median_low(steps) if steps else expected_epoch_s
    has_repeats = any(earlier.text("stage") == later.text("stage") for earlier, later in pairwise(table.rows))
    steps_are_epochs = max(steps, default=epoch_s) == epoch_s and epoch_s <= expected_epoch_s
    if has_repeats or steps_are_epochs:
        # An epoch that has no row was not scored.
        return [min(start + epoch_s, following) for start, following in pairwise([*starts, math.inf])]
    warn(f"{path} lists changes of stage. The last is taken to hold to the recording's end; a column End would say.")
    return [*starts[1:], max(request.length_s, starts[-1])]


def _starts_and_ends(path: Path, table: StageTable, request: Request) -> tuple[list[float], list[float]]:
    """Return the start and the end of each stage in seconds, from whichever columns the table has."""
    if "start" not in table.headings:
        ends = _ends_without_starts(path, table, request)
        if table.headings.keys() >= {"end", "duration"}:
            return [end - length for end, length in zip(ends, _durations(table), strict=True)], ends
        return [min(0.0, ends[0]), *ends[:-1]], ends
    starts = _times(path, table, "start", request)
    if "end" in table.headings and is_clock_time(table.rows[0].text("end")):
        lengths = [
            shortest_difference(_after_midnight(row, "end") - _after_midnight(row, "start")) for row in table.rows
        ]
    elif "end" in table.headings:
        return starts, _times(path, table, "end", request)
    elif "duration" in table.headings:
        lengths = _durations(table)
    else:
        return starts, _ends_from_starts(path, table, starts, request)
    return starts, [start + length for start, length in zip(starts, lengths, strict=True)]


def read(path: Path, table: StageTable, request: Request) -> list[Annotation]:
    """Return the stages, and mark the time before, between and after them as unscored."""
    starts, ends = _starts_and_ends(path, table, request)
    stages = [
        event_between(row.place, start, end, stage_label(row.text("stage")))
        for row, start, end in zip(table.rows, starts, ends, strict=True)
    ]
    # Times in minutes, epochs or samples are far off.
    if math.isfinite(request.length_s) and not request.length_s / 2 <= max(ends) <= request.length_s + EPOCH_S:
        warn(
            f"{path}: the stages end at {max(ends):g} s, but {request.recording.name} lasts {request.length_s:g} s. "
            "Check that they belong together, and that the times are seconds or times of day."
        )
    return [*stages, *_unscored(starts, ends)]


def _unscored(starts: list[float], ends: list[float]) -> list[Annotation]:
    """Return an annotation for each span of time that lies before, between or after the stages."""
    unscored = []
    scored_until = 0.0
    for start, end in [*sorted(zip(starts, ends, strict=True)), (math.inf, math.inf)]:
        if start > scored_until + 1e-3:
            unscored.append(Annotation(scored_until, start - scored_until, UNSCORED))
        scored_until = max(scored_until, end)
    return unscored
