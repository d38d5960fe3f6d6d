"""Recognising the format of a label file, and calling its reader."""

import re
from collections.abc import Callable
from pathlib import Path

from glasswave.errors import GlasswaveError
from glasswave.io.decoding import read_text
from glasswave.io.folders import is_paperwork, text_head
from glasswave.io.formats.registry import extension, reading
from glasswave.io.labels import (
    chbmit,
    edf_annotations,
    event_table,
    mne_annotations,
    nsrr,
    seizeit,
    siena,
    stages,
    timed_stages,
    tuh,
    wfdb_seizures,
)
from glasswave.io.labels.request import Request, check_size
from glasswave.io.labels.stage_tables import StageTable, find_table
from glasswave.io.labels.texts import merged_over_channels
from glasswave.io.recording import Annotation
from glasswave.io.sheets import column_key


def _stage_table(path: Path, text: str) -> StageTable | None:
    """Return the file's hypnogram table, unless it is an ordinary event table with onsets in seconds."""
    table = find_table(path, text)
    if table and event_table.recognises(text) and not timed_stages.is_clock_time(table.rows[0].text("start")):
        return None
    return table


def _read_timed_table(path: Path, request: Request) -> list[Annotation]:
    """Read a table that has its own times, as a hypnogram if it is one, and else as an event table."""
    table = _stage_table(path, read_text(path, request.encoding))
    asked = column_key(request.label_column or "")
    if table and table.is_timed and asked in ("", column_key(table.headings["stage"])):
        return timed_stages.read(path, table, request)
    return event_table.read(path, request.encoding, request.label_column)


def _table_format(path: Path, head: str) -> str | None:
    """Return `events` for a table that has its own times, and `stages` for a hypnogram that needs `stage_s`."""
    if event_table.recognises(head):
        return "events"
    try:
        table = find_table(path, head)
    except GlasswaveError:
        # It has the header of a hypnogram, and its reader will report the damaged row.
        return "events"
    if table is None:
        return None
    return "events" if table.is_timed else "stages"


READERS: dict[str, Callable[[Path, Request], list[Annotation]]] = {
    "chbmit": chbmit.read,
    "edf": edf_annotations.read,
    "events": _read_timed_table,
    "mne": mne_annotations.read,
    "nsrr": nsrr.read,
    "seizeit": seizeit.read,
    "siena": siena.read,
    "stages": stages.read,
    "tuh": tuh.read,
    "wfdb": wfdb_seizures.read,
}
# The formats in which one file labels several recordings, each with the function that says which.
LISTS = {"chbmit": chbmit.listed_recordings, "siena": siena.listed_recordings}
_TEXT_EXTENSIONS = (".txt", ".csv", ".tsv", ".hyp", ".eannot")
# A file with such a name is a label file even if it is damaged, so that its reader reports the damage.
_LABEL_FILE_NAME = re.compile(r".*[-_. ](hypnogram|events|annot|annotations?)\.\w+(\.gz)?", re.IGNORECASE)


def _text_format(path: Path, head: str) -> str | None:
    """Return the format of a text file from its name and first lines, or None if it is no label file."""
    table_format = _table_format(path, head)
    # The first format that matches wins.
    matches = {
        "tuh": tuh.recognises(head),
        "mne": mne_annotations.recognises(head),
        "chbmit": chbmit.recognises(head),
        "siena": siena.recognises(head),
        "events": table_format == "events",
        "seizeit": seizeit.recognises(path, head),
        "stages": table_format == "stages" or stages.recognises(path, head),
    }
    for name, is_match in matches.items():
        if is_match:
            return name
    return "events" if _LABEL_FILE_NAME.fullmatch(path.name) else None


def label_format(path: Path) -> str | None:
    """Return the name of a label file's format, which is a key of `READERS`, or None for any other file."""
    suffix = extension(path).removesuffix(".gz")
    if not path.is_file() or is_paperwork(path):
        return None
    has_label_name = bool(_LABEL_FILE_NAME.fullmatch(path.name))
    if suffix in (".edf", ".bdf"):
        with reading(path):
            return "edf" if edf_annotations.recognises(path, has_label_name) else None
    if suffix == ".fif":
        return "mne" if has_label_name and "annot" in path.name.lower() else None
    if suffix == ".xml":
        return "nsrr" if nsrr.recognises(text_head(path)) or re.search("(?i)-(nsrr|profusion)$", path.stem) else None
    if suffix in _TEXT_EXTENSIONS:
        return _text_format(path, text_head(path))
    if suffix in tuh.EXTENSIONS:
        return "tuh"
    return "wfdb" if suffix == ".seizures" else None


def read_annotations(path: Path, request: Request) -> list[Annotation]:
    """Return the annotations of a label file in any format, in the time of the requested recording.

    A manifest may name a file that is not recognised as a label file. Its extension then decides on the reader.
    """
    by_extension = {".edf": "edf", ".bdf": "edf", ".fif": "mne", ".xml": "nsrr"}
    fallback = "stages" if request.stage_s else "events"
    try:
        kind = label_format(path) or by_extension.get(extension(path), fallback)
        if kind != "edf":
            check_size(path)
        # With a length for each line, the user has said what a table without onsets is.
        if kind == "events" and request.stage_s and _table_format(path, text_head(path)) != "events":
            kind = "stages"
        return merged_over_channels(READERS[kind](path, request))
    except OSError as error:
        raise GlasswaveError(f"Cannot read {path}: {error.strerror or error}.") from None
