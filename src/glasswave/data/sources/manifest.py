"""`data=manifest`: a table with a row for each recording, or for each labelled part of one."""

import unicodedata
from dataclasses import replace
from pathlib import Path

from glasswave.data.recordings.entries import Entry
from glasswave.data.recordings.source import RecordingSource
from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.labels.texts import is_missing
from glasswave.io.sheets import Row, read_sheet

_COLUMNS = ("path", "label", "subject", "start_s", "end_s", "sfreq", "annotations", "split")


def _existing_path(folder: Path, cell: str, place: str) -> Path:
    """Return the file that a manifest's cell names. `place` says where the cell is, for the error message.

    A manifest from another system may have backslashes, or accents composed another way.
    """
    for text in (cell, cell.replace("\\", "/")):
        for spelling in (text, unicodedata.normalize("NFD", text)):
            path = folder / Path(spelling).expanduser()
            if path.exists():
                return path
    hint = "" if cell.isascii() else " If the name looks garbled, set data.encoding."
    raise GlasswaveError(f"{place}: {folder / cell} does not exist. Paths start from the manifest's folder.{hint}")


def _entry(row: Row, folder: Path) -> Entry:
    """Check one row of a manifest that lies in `folder`, and return its entry."""
    name = row.text("path")
    if not name:
        raise GlasswaveError(f"{row.place} has no path.")
    start_s = row.number("start_s") or 0.0
    end_s = row.number("end_s")
    sfreq = row.number("sfreq")
    if start_s < 0 or (end_s is not None and end_s <= start_s):
        raise GlasswaveError(f"{row.place}: start_s must be 0 or more, and end_s must come after it.")

    label = row.text("label")
    label_file = None
    if row.text("annotations") and not is_missing(row.text("annotations")):
        label_file = _existing_path(folder, row.text("annotations"), row.place)
        if label and not is_missing(label):
            raise GlasswaveError(f"{row.place} has both a label and an annotation file. Give one of them.")
        label = ""
    if not row.text("label") and "label" in row.cells and "annotations" not in row.cells:
        raise GlasswaveError(f"{row.place} has no label.")

    return Entry(
        path=_existing_path(folder, name, row.place),
        name=name.replace("\\", "/"),
        label=label,
        subject=row.text("subject"),
        start_s=start_s,
        end_s=float("inf") if end_s is None else end_s,
        sfreq=sfreq,
        annotations=label_file,
        split=row.text("split").casefold() if "split" in row.cells else None,
        traits=row.cells,
    )


class Manifest(RecordingSource):
    """The recordings that a table lists, with their labels and subjects."""

    usage = "data=manifest needs data.path=FILE.csv."

    def entries(self, place: Path) -> list[Entry]:
        rows = read_sheet(place, "path", self.encoding)
        if not rows:
            raise GlasswaveError(f"{place} lists no recordings.")
        columns = dict.fromkeys(key for row in rows for key in row.cells)
        if unknown := [key for key in columns if key and key not in (*_COLUMNS, *self.covariate_columns)]:
            warn(
                f"{place}: the columns {listing(unknown)} are not used. Those that are: {', '.join(_COLUMNS)}, "
                "and any that data.covariates names."
            )
        startless = [row for row in rows if row.number("start_s") is None and row.number("end_s") is not None]
        if startless and "start_s" in columns:
            lines = listing(row.place.rpartition(" ")[2] for row in startless)
            warn(
                f"{place} has an end_s but no start_s on lines {lines}. Those parts start at 0 s; write 0 if so meant."
            )
        # A short row gets an empty cell in each column that it lacks.
        empty_cells = dict.fromkeys(columns, "")
        return [_entry(replace(row, cells=empty_cells | row.cells), place.parent) for row in rows]
