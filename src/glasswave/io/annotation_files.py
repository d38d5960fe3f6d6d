"""Annotations that are kept apart from their recording."""

from pathlib import Path

from glasswave.errors import GlasswaveError
from glasswave.io.formats import extension, read_contents
from glasswave.io.recording import Annotation
from glasswave.io.sheets import read_sheet

LABEL_COLUMNS = ("trial_type", "label", "description")


def read_annotations(path: Path, encoding: str | None = None) -> list[Annotation]:
    """From an EDF+ file such as a Sleep-EDF hypnogram, or from a table in the style of BIDS events."""
    if extension(path) in (".edf", ".bdf"):
        return read_contents(path).annotations
    annotations = []
    for row in read_sheet(path, "onset", encoding):
        onset, label = row.number("onset"), next(filter(None, map(row.text, LABEL_COLUMNS)), None)
        if onset is None or label is None:
            raise GlasswaveError(f"{row.place} needs an onset in seconds, and one of {', '.join(LABEL_COLUMNS)}.")
        if (duration := row.number("duration") or 0.0) < 0:
            raise GlasswaveError(f"{row.place}: the duration is negative.")
        if label != "n/a":
            annotations.append(Annotation(onset, duration, label))
    return annotations
