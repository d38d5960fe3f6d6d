"""SeizeIT1's `_a1.tsv`: comments, then a start, a stop and a type of seizure on each line, without a header."""

import re
from pathlib import Path

from glasswave.errors import GlasswaveError, warn
from glasswave.io.labels.request import (
    SEIZURE,
    UNSCORED,
    Detail,
    Request,
    event_between,
    is_comment,
    numbered_lines,
    parse_seconds,
)
from glasswave.io.recording import Annotation

# Left out after the start of a seizure that has no end. Nearly all seizures are over by then.
OPEN_END_S = 300
_ROW = re.compile(r"[\d.,]+\t[^\t]*\t *[A-Za-z]")


def recognises(path: Path, head: str) -> bool:
    """Return whether a file's name and first lines are those of such a table."""
    rows = [line for line in map(str.strip, head.split("\n")) if line and not line.startswith("#")]
    if re.search(r"_a\d\.tsv$", path.name.lower()):
        return not rows or bool(_ROW.match(rows[0]))
    return bool(rows and _ROW.match(rows[0]) and re.search(r"\t(FIA|FA|F-BTC)(\t|$)", rows[0]))


def read(path: Path, request: Request) -> list[Annotation]:
    """Return each event as a `seizure`, and its type as a `Detail` for users who ask for that label."""
    marks: list[Annotation] = []
    for place, line in numbered_lines(path, request.encoding):
        if is_comment(line):
            continue
        if not _ROW.match(line):
            raise GlasswaveError(f"{place} is not a start, a stop and a type with tabs between. Mend or remove it.")
        start_cell, stop_cell, seizure_type = (cell.strip() for cell in line.split("\t")[:3])
        start = parse_seconds(place, "start", start_cell)
        if stop_cell.lower() in ("", "none", "nan", "n/a"):
            warn(f"{place}: the seizure has no end, so the {OPEN_END_S} s from its start are left out.")
            marks.append(Annotation(start, OPEN_END_S, UNSCORED))
        else:
            stop = parse_seconds(place, "stop", stop_cell)
            seizure = event_between(place, start, stop, SEIZURE)
            marks += [seizure, Detail(start, seizure.duration, seizure_type)]
    return marks
