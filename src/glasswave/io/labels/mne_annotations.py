"""What MNE's `Annotations.save` writes: `.txt`, `.csv` and `-annot.fif`.

MNE's own readers of the two text forms lose a start time on the whole second, and the time before the first event.
"""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from glasswave.errors import GlasswaveError, warn
from glasswave.io.formats.registry import extension, reading
from glasswave.io.labels.clocks import UNIX_ZERO, is_known, start_offset, without_zone
from glasswave.io.labels.request import Request, event_between, is_comment, numbered_lines, parse_seconds
from glasswave.io.recording import Annotation
from glasswave.io.sheets import read_sheet

ROUNDING_S = 1e-3
_TXT = re.compile(r"^#\s*(MNE-Annotations|onset, duration, description)", re.MULTILINE)
_CSV = re.compile(r"(?im)^(?=.*\bdescription\b)(?:\W*onset\b.*\n\W*|.*\bonset\W*\n.*[,;\t]\W*)\d{4}-\d\d-\d\d[ T]")


def recognises(head: str) -> bool:
    """Return whether a file's first lines are those of MNE's `.txt` or `.csv`."""
    return bool(_TXT.search(head) or _CSV.search(head))


def _moment(place: str, text: str) -> datetime:
    """Parse an ISO date and time, and return it without a time zone."""
    try:
        return without_zone(datetime.fromisoformat(text.strip()))
    except (ValueError, OverflowError):
        raise GlasswaveError(f"{place}: {text!r} is no date and time. Write it as 2021-03-04 10:00:00.") from None


def _from_txt(lines: list[tuple[str, str]]) -> tuple[list[Annotation], datetime | None]:
    """Return the annotations of a `.txt`, and the time from which they count, if it states one."""
    marks = []
    start = None
    columns = 3
    for place, line in lines:
        if stated := re.match(r"#\s*orig_time\s*:(.*)", line):
            start = _moment(place, stated[1])
        elif re.match(r"#\s*onset,", line):
            columns = max(3, line.count(",") + 1)
        elif not is_comment(line):
            cells = line.split(",")
            if len(cells) != columns:
                raise GlasswaveError(f"{place} has {len(cells)} cells, not {columns}. Keep commas only between cells.")
            onset = parse_seconds(place, "onset", cells[0])
            duration = parse_seconds(place, "duration", cells[1])
            marks.append(event_between(place, onset, onset + duration, cells[2].strip()))
    return marks, start


def _from_csv(path: Path, request: Request) -> tuple[list[Annotation], datetime | None]:
    """Return the annotations of a `.csv`, whose onsets are clock times, and the time from which they count."""
    rows = read_sheet(path, "onset", request.encoding)
    moments = [_moment(row.place, row.text("onset")) for row in rows]
    start = min(moments, default=UNIX_ZERO)
    # Annotations without a start time are saved as if the recording began with 1970.
    if start.year <= UNIX_ZERO.year and (request.start is None or request.start.year > UNIX_ZERO.year):
        start = UNIX_ZERO
    elif request.start is None or (not is_known(request.start) and start.date() != request.start.date()):
        raise GlasswaveError(
            f"{path} has clock times, but {request.recording.name} has no start time. Save the annotations as .txt."
        )
    elif not is_known(request.start):
        start = request.start
    marks = []
    for row, moment in zip(rows, moments, strict=True):
        onset = (moment - start).total_seconds()
        duration = row.number("duration") or 0.0
        marks.append(event_between(row.place, onset, onset + duration, row.text("description")))
    return marks, start


def _from_fif(path: Path) -> tuple[list[Annotation], datetime | None]:
    """Return the annotations of a FIF file, and the time from which they count, if it states one."""
    import mne

    with reading(path), mne.use_log_level("error"):
        saved = mne.read_annotations(path)
    rows = zip(saved.onset, saved.duration, saved.description, strict=True)
    marks = [Annotation(float(onset), float(duration), str(text)) for onset, duration, text in rows]
    start = without_zone(saved.orig_time) if saved.orig_time else None
    return marks, start


def _cropped_s(recording: Path) -> float:
    """Return the seconds that were cropped from the start of a recording. Only a continuous FIF keeps them."""
    if extension(recording).startswith(".fif"):
        import mne

        with suppress(ValueError, OSError):
            return float(mne.io.read_raw_fif(recording, verbose="error").first_time)
    return 0.0


def _shift_of_undated(path: Path, marks: list[Annotation], cropped_s: float, request: Request) -> float:
    """Return the seconds to add to annotations without a start time, on a cropped Raw without a date.

    Annotations saved from `raw.annotations` count from before the crop. Annotations that were made apart from the Raw
    count from its first sample.
    """
    if not marks or min(mark.onset for mark in marks) < cropped_s - ROUNDING_S:
        return 0.0
    if max(mark.onset + mark.duration for mark in marks) <= request.length_s + ROUNDING_S:
        warn(
            f"{request.recording.name} has no date and was cropped by {cropped_s:g} s. The times in {path} are taken "
            "to count from before the crop, as raw.annotations.save writes them. If they count from the first "
            "sample, store them in the recording with raw.set_annotations, and remove this file."
        )
    return -cropped_s


def read(path: Path, request: Request) -> list[Annotation]:
    """Return the saved annotations, with onsets that count from the recording's first sample."""
    if extension(path).startswith(".fif"):
        marks, start = _from_fif(path)
    else:
        lines = numbered_lines(path, request.encoding)
        is_txt = any(_TXT.match(line) for _, line in lines)
        marks, start = _from_txt(lines) if is_txt else _from_csv(path, request)
    cropped_s = 0.0 if is_known(request.start) else _cropped_s(request.recording)
    if not cropped_s:
        shift = start_offset(path, start, request)
    elif is_known(start):
        # The date was anonymised, and both count from it.
        shift = -cropped_s
    else:
        shift = _shift_of_undated(path, marks, cropped_s, request)
    return [mark._replace(onset=mark.onset + shift) for mark in marks]
