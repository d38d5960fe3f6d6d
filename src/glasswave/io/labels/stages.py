"""Hypnograms with a stage on each line, alone or with the epoch's number and other columns, but without times."""

import math
import re
from pathlib import Path

from glasswave.errors import GlasswaveError, warn
from glasswave.io.decoding import read_text
from glasswave.io.labels.request import UNSCORED, Request, is_comment
from glasswave.io.labels.stage_tables import HYPNOGRAM_NAME, StageTable, find_table
from glasswave.io.labels.texts import is_missing, is_sleep_stage
from glasswave.io.recording import Annotation

_HEADER = re.compile(r"\[.*\]|(epoch\w*\W+)?(sleep[ _]?)?(hypno\w*|stages?|labels?|scores?|scoring)", re.IGNORECASE)
# An epoch's number, which may be missing, and its stage.
_LINE = re.compile(r"(?:(\d{1,9})(?:\s*[,;\t]\s*| +))?([^,;\t]{1,40}?)[,;\t]*")
_UNKNOWN = ("", "?", "unscored", "uns")


def _stage_lines(text: str) -> list[tuple[int, str]]:
    """Return the numbered lines from the first stage to the last. An empty one stays, as it may stand for an epoch."""
    lines = []
    for number, raw_line in enumerate(text.split("\n"), 1):
        line = raw_line.replace('"', "").strip(" \t,;")
        if not is_comment(line) and not line.startswith("%"):
            lines.append((number, line))
    filled = [index for index, (_, line) in enumerate(lines) if line]
    headers = [index for index in filled[:5] if _HEADER.fullmatch(lines[index][1])]
    if headers:
        filled = [index for index in filled if index > headers[-1]]
    return lines[filled[0] : filled[-1] + 1] if filled else []


def recognises(path: Path, head: str) -> bool:
    """Return whether a file's name and first lines are those of a hypnogram with a stage on each line."""
    lines = [line for _, line in _stage_lines(head) if line]
    matches = [_LINE.fullmatch(line) for line in lines]
    stages = {match[2] for match in matches if match}
    if not lines or not all(matches):
        return False
    numbered = [int(match[1]) for match in matches if match and match[1]]
    if numbered and numbered != list(range(numbered[0], numbered[0] + len(lines))):
        return False
    if HYPNOGRAM_NAME.search(path.name):
        return len(stages) <= 16
    return len(stages) > 1 and all(map(_is_stage, stages)) and any(map(is_sleep_stage, stages))


def stage_label(text: str) -> str:
    """Return the label of a stage as it is written: `2` for `2.0`, and `UNSCORED` where nobody knows the stage."""
    if text.lower() in _UNKNOWN or is_missing(text):
        return UNSCORED
    return re.sub(r"^(-?\d+)\.0+(e\+00)?$", r"\1", text)


def _from_table(path: Path, text: str, table: StageTable) -> list[str]:
    """Return the stages of a table with a header, and refuse it if an epoch may be missing."""
    if "epoch" in table.headings:
        first = 1 if table.rows[0].number("epoch") == 1 else 0
        for expected_epoch, row in enumerate(table.rows, first):
            if row.number("epoch") != expected_epoch:
                raise GlasswaveError(f"{row.place} is not the next epoch's stage. Write ? for an unscored one.")
    elif any(not line for _, line in _stage_lines(text)):
        # The empty line may stand for an epoch, and without it all later stages would come early.
        raise GlasswaveError(f"{path} has an empty line among its stages. Remove it, or write ? for an unscored epoch.")
    return [stage_label(row.text("stage")) for row in table.rows]


def _from_lines(path: Path, text: str) -> list[str]:
    """Return the stages of a plain list. Either every line has the epoch's number, from 0 or 1, or none has."""
    lines = _stage_lines(text)
    if not lines:
        raise GlasswaveError(f"{path} has no stages. Export it again, or remove it.")
    first_epoch = _epoch_number(lines[0][1])
    stages: list[str] = []
    for number, line in lines:
        match = _LINE.fullmatch(line)
        expected_epoch = None if first_epoch is None else first_epoch + len(stages)
        if not match or _epoch_number(line) != expected_epoch or first_epoch not in (None, 0, 1):
            raise GlasswaveError(f"{path}, line {number} is not the next epoch's stage. Write ? for an unscored one.")
        stages.append(stage_label(match[2]))
    # pandas heads a column that has no name with 0.
    if stages[0] == "0" and len(stages) > 1 and not any(stage.lstrip("-").isdigit() for stage in stages[1:]):
        return stages[1:]
    # A title taken for a stage would put all the others one epoch late.
    if len(stages) > 1 and not _is_stage(stages[0]) and all(map(_is_stage, set(stages[1:]))):
        raise GlasswaveError(f"{path} starts with {stages[0]!r}, which is no stage. Put # before a title, or write ?.")
    return stages


def _epoch_number(line: str) -> int | None:
    """Return the number that stands before a line's stage, if there is one."""
    match = _LINE.fullmatch(line)
    return int(match[1]) if match and match[1] else None


def _is_stage(text: str) -> bool:
    """Return whether the text is a sleep stage, or another score that an epoch can have."""
    is_unscored = UNSCORED in (text, stage_label(text))
    return is_sleep_stage(text) or is_unscored or text.lower() in ("l", "u", "art", "movement")


def read(path: Path, request: Request) -> list[Annotation]:
    """Return an annotation of `request.stage_s` seconds for each stage, and mark all later time as unscored."""
    text = read_text(path, request.encoding)
    table = find_table(path, text)
    stages = _from_table(path, text, table) if table else _from_lines(path, text)
    length = request.stage_s
    if length is None:
        raise GlasswaveError(f"{path} has a stage on each line. Say how long one lasts, as with data.stage_s=30.")
    end = len(stages) * length
    if length < abs(end - request.length_s) < math.inf:
        warn(
            f"{path}: {len(stages)} stages of {length:g} s last {end:g} s, but {request.recording.name} lasts "
            f"{request.length_s:g} s. Both are taken to start together. Check data.stage_s if every hypnogram "
            "is off alike, and otherwise the sampling rate of this recording."
        )
    marks = [Annotation(number * length, length, stage) for number, stage in enumerate(stages)]
    return [*marks, Annotation(end, math.inf, UNSCORED)]
