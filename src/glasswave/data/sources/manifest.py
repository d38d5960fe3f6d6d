"""`data=manifest`: a table with a row for each recording, or for each labelled part of one."""

import unicodedata
from dataclasses import replace
from pathlib import Path

from glasswave.data.recordings.entries import Entry
from glasswave.data.recordings.source import RecordingSource
from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.labels.texts import is_missing
from glasswave.io.sheets import Row, read_sheet

_COLUMNS = ("path", "label", "subject", "start_s", "end_s", "sfreq", "annotations", "split", "")


def _existing(folder: Path, cell: str, place: str) -> Path:
    """A manifest from another system may have backslashes, or accents composed another way."""
    for text in (cell, cell.replace("\\", "/")):
        for spelling in (text, unicodedata.normalize("NFD", text)):
            if (path := folder / Path(spelling).expanduser()).exists():
                return path
    hint = "" if cell.isascii() else " If the name looks garbled, set data.encoding."
    raise GlasswaveError(f"{place}: {folder / cell} does not exist. Paths start from the manifest's folder.{hint}")


def _entry(row: Row, folder: Path) -> Entry:
    if not (name := row.text("path")):
        raise GlasswaveError(f"{row.place} has no path.")
    start, end, sfreq = row.number("start_s") or 0.0, row.number("end_s"), row.number("sfreq")
    if start < 0 or (end is not None and end <= start):
        raise GlasswaveError(f"{row.place}: start_s must be 0 or more, and end_s must come after it.")
    label_file = "" if is_missing(row.text("annotations")) else row.text("annotations")
    sidecar = _existing(folder, label_file, row.place) if label_file else None
    label = "" if sidecar and is_missing(row.text("label")) else row.text("label")
    if sidecar and label:
        raise GlasswaveError(f"{row.place} has both a label and an annotation file. Give one of them.")
    if not row.text("label") and "label" in row.cells and "annotations" not in row.cells:
        raise GlasswaveError(f"{row.place} has no label.")
    path, end = _existing(folder, name, row.place), float("inf") if end is None else end
    name, side = name.replace("\\", "/"), row.text("split").casefold() if "split" in row.cells else None
    return Entry(path, name, label, row.text("subject"), start, end, sfreq, sidecar, side=side)


class Manifest(RecordingSource):
    usage = "data=manifest needs data.path=FILE.csv."

    def entries(self, place: Path) -> list[Entry]:
        rows = read_sheet(place, "path", self.encoding)
        if not rows:
            raise GlasswaveError(f"{place} lists no recordings.")
        columns = dict.fromkeys(key for row in rows for key in row.cells)
        if unknown := [key for key in columns if key not in _COLUMNS]:
            warn(f"{place}: the columns {listing(unknown)} are not used. Those that are: {', '.join(_COLUMNS[:-1])}.")
        startless = [row for row in rows if row.number("start_s") is None and row.number("end_s") is not None]
        if startless and "start_s" in columns:
            lines = listing(row.place.rpartition(" ")[2] for row in startless)
            warn(
                f"{place} has an end_s but no start_s on lines {lines}. Those parts start at 0 s; write 0 if so meant."
            )
        return [_entry(replace(row, cells=dict.fromkeys(columns, "") | row.cells), place.parent) for row in rows]
