"""Finding the columns of a hypnogram that is a table: the stage, and its epoch, start, end or duration."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

from glasswave.errors import GlasswaveError
from glasswave.io.channels.names import is_electrode
from glasswave.io.labels.request import is_comment
from glasswave.io.labels.texts import is_sleep_stage
from glasswave.io.sheets import Row

HYPNOGRAM_NAME = re.compile(r"hypno|stag(es?|ing)(?![a-z])|scoring|\.(hyp|eannot)$", re.IGNORECASE)
MAX_TITLE_LINES = 100
# More columns of unknown meaning than this may be channels, whatever the file is called.
MAX_UNKNOWN_COLUMNS = 3
_UNIT = r"( (in )?(s|secs?|seconds?|hh mm ss))?"
# The headings of each role, the most telling first. A column without a heading is the index that pandas saves.
_HEADINGS = {
    "stage": (r"(sleep ?)?stages?|hypno(gram)?", r"labels?|scores?|scoring|annotation|description|event|state|0"),
    "start": (
        rf"((recording )?onset|elapsed( time)?){_UNIT}",
        rf"(epoch )?(start|begin)( ?time)?{_UNIT}",
        rf"(clock ?|date ?)?time(stamp)?{_UNIT}|clock|sec(ond)?s",
    ),
    "end": (rf"(epoch )?(end|stop)( ?time)?{_UNIT}",),
    "duration": (rf"(duration|length){_UNIT}",),
    "epoch": (r"epochs?( (number|no|nr|index))?", r"index|unnamed 0|"),
}
_REMARKS = re.compile(r"(start |end )?date|confidence|prob.*|(body )?position|location|comments?|notes?|scorer")
_TIME_OR_SIGNAL = re.compile(r"time|onset|start|\bend|stop|dur|sample|eeg|^ch|path|file|subject|participant")
_CLOCK_AND_STAGE = re.compile(
    r"(?:\d+[,;\t ]+)?((?:[\d./-]{8,10}[ T])?\d\d?:\d\d:\d\d(?:[.,]\d{2,})?(?: ?[AP]M)?)[,;\t ]+([^,;\t]+?)[,;\t]*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class StageTable:
    """A hypnogram in the form of a table.

    Attributes:
        headings: The file's heading for each role that has a column: `stage`, and any of `epoch`, `start`, `end` and
            `duration`.
        rows: The rows, whose cells are named by role.
        title: The lines above the header.
    """

    headings: dict[str, str]
    rows: list[Row]
    title: str

    @property
    def is_timed(self) -> bool:
        return bool(self.headings.keys() & {"start", "end", "duration"})


def _cells(line: str, delimiter: str) -> list[str]:
    """Split a line into its cells; none if it is malformed."""
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        return []


def _columns(path: Path, header: list[str]) -> dict[str, int] | None:
    """Return the position of each role's column, or None if this is not the header of a hypnogram."""
    headings = [re.sub(r"[\W_]+", " ", cell).strip().lower() for cell in header]
    columns: dict[str, int] = {}
    known: set[str] = set()
    for role, patterns in _HEADINGS.items():
        matching = [heading for pattern in patterns for heading in headings if re.fullmatch(pattern, heading)]
        known.update(matching)
        # An empty heading further right is only a delimiter at the end of the line.
        if matching and (matching[0] or not headings[0]):
            columns[role] = headings.index(matching[0])
    unknown = [name for name in headings if not (name in known or _REMARKS.fullmatch(name) or is_sleep_stage(name))]
    # A signal's rows have a time, and only those of events a start.
    has_starts = "start" in columns and re.search("start|begin|onset", headings[columns["start"]])
    allowed = MAX_UNKNOWN_COLUMNS if has_starts or HYPNOGRAM_NAME.search(path.name) else 0
    has_several_columns = any(headings[1:])
    if "stage" not in columns or not has_several_columns or len(unknown) > allowed:
        return None
    if any(is_electrode(name) or _TIME_OR_SIGNAL.search(name) for name in unknown):
        return None
    return columns


def _under_header(lines: list[tuple[str, str]], columns: dict[str, int], delimiter: str) -> list[Row]:
    """Return the rows below the header, which is the first of the `lines`, with their cells named by role."""
    header = _cells(lines[0][1], delimiter)
    rows = []
    for place, line in lines[1:]:
        cells = _cells(line, delimiter)
        if cells == header or not any(cells):
            continue
        if any(cells[len(header) :]):
            raise GlasswaveError(f"{place} has more cells than the header. Quote text that holds {delimiter!r}.")
        rows.append(Row(place, {role: cells[index] for role, index in columns.items() if index < len(cells)}))
    return rows


def _with_header(path: Path, lines: list[tuple[str, str]]) -> StageTable | None:
    """Return the table below the first line that is the header of a hypnogram, or None if there is none."""
    for number, (_, line) in enumerate(lines[:MAX_TITLE_LINES]):
        for delimiter in ",\t;|":
            header = _cells(line, delimiter)
            # A column called 0 is that of a pandas Series, and further down it is a stage.
            may_be_series_header = number == 0 and header[:1] == [""]
            if "0" in header and not may_be_series_header:
                continue
            columns = _columns(path, header)
            if not columns:
                continue
            rows = _under_header(lines[number:], columns, delimiter)
            # Some programs put the clock time in the column for the epoch.
            if rows and "start" not in columns and ":" in rows[0].text("epoch"):
                columns["start"] = columns.pop("epoch")
                rows = _under_header(lines[number:], columns, delimiter)
            headings = {role: header[index] for role, index in columns.items()}
            title = "\n".join(line for _, line in lines[:number])
            return StageTable(headings, rows, title)
    return None


def _without_header(lines: list[tuple[str, str]]) -> StageTable | None:
    """Return the table of a file with a clock time and a stage on each line, below any title."""
    matches = [_CLOCK_AND_STAGE.fullmatch(line.replace('"', "").strip()) for _, line in lines]
    first = next((number for number, match in enumerate(matches) if match), None)
    if first is None or not all(matches[first:]) or any(line[0].isdigit() for _, line in lines[:first]):
        return None
    rows = [
        Row(place, {"start": match[1], "stage": match[2].strip()})
        for (place, _), match in zip(lines, matches, strict=True)
        if match
    ]
    return StageTable({"start": "", "stage": ""}, rows, "")


def find_table(path: Path, text: str) -> StageTable | None:
    """Return the hypnogram in the file's text, or None if the text is something else."""
    lines = [
        (f"{path}, line {number}", line)
        for number, line in enumerate(text.replace("\N{NO-BREAK SPACE}", " ").split("\n"), 1)
        if line.strip(" \t,;") and not is_comment(line)
    ]
    table = _with_header(path, lines) or _without_header(lines)
    if table is None or not table.rows:
        return None
    stages = [row.text("stage") for row in table.rows]
    is_called_stage = re.search("(?i)stage|hypno", table.headings["stage"])
    is_called_hypnogram = HYPNOGRAM_NAME.search(path.name)
    if is_called_hypnogram and is_called_stage:
        return table
    recognised = [stage for stage in stages if is_sleep_stage(stage)]
    # Bare numbers may be anything, unless a name says that they are stages.
    if not (is_called_hypnogram or is_called_stage):
        recognised = [stage for stage in recognised if re.search("[A-Za-z]", stage)]
    return table if len(recognised) >= len(stages) / 2 else None
