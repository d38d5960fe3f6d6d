"""Predictions as an EDF+ file that holds annotations and no signal, as a hypnogram file does."""

import re
from datetime import datetime
from pathlib import Path

from glasswave.io.recording import Annotation
from glasswave.system.atomic import replacing

EQUIPMENT = "Glasswave"
# The header's two-digit year.
EDF_YEARS = range(1985, 2085)
_RECORDING_FIELD = slice(88, 168)


def write_annotations(path: Path, marks: list[Annotation], start: datetime | None) -> None:
    """Write the annotations, whose onsets count from the first sample of a recording that began at `start`."""
    import edfio

    # An EDF+ file without signals needs an annotation.
    marks = marks or [Annotation(0.0, 0.0, "no answer")]
    edf = edfio.Edf(
        [],
        recording=edfio.Recording(
            startdate=start.date() if start and start.year in EDF_YEARS else None, equipment_code=EQUIPMENT
        ),
        starttime=start.time() if start else None,
        annotations=[edfio.EdfAnnotation(onset, duration, _as_text(text)) for onset, duration, text in marks],
    )
    with replacing(path) as scratch:
        edf.write(scratch)


def _as_text(description: str) -> str:
    """Blank out what readers take for structure: EDF+ has control characters for that, and MNE @@ before a channel."""
    return re.sub(r"[\x00-\x1f]|(?<=@)(?=@)", " ", description)


def is_ours(path: Path) -> bool:
    """Return whether the file was written by `write_annotations`."""
    with path.open("rb") as file:
        return EQUIPMENT.encode() in file.read(256)[_RECORDING_FIELD]
