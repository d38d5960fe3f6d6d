"""Which format a label file has, and which reader it goes to."""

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
LISTS = {"chbmit": chbmit.covered, "siena": siena.covered}
_TEXT = (".txt", ".csv", ".tsv", ".hyp", ".eannot")
# A file with such a name is a label file even if it is damaged, so that its reader reports the damage.
_NAMED = re.compile(r".*[-_. ](hypnogram|events|annot|annotations?)\.\w+(\.gz)?", re.IGNORECASE)


def _text_format(path: Path, head: str) -> str | None:
    table_format = _table_format(path, head)
    tests = {
        "tuh": tuh.recognises(head),
        "mne": mne_annotations.recognises(head),
        "chbmit": chbmit.recognises(head),
        "siena": siena.recognises(head),
        "events": table_format == "events",
        "seizeit": seizeit.recognises(path, head),
        "stages": table_format == "stages" or stages.recognises(path, head),
    }
    return next((name for name, passed in tests.items() if passed), "events" if _NAMED.fullmatch(path.name) else None)


def label_format(path: Path) -> str | None:
    """The short name of a label file's format, which is a key of `READERS`; None for any other file."""
    kind = extension(path).removesuffix(".gz")
    if not path.is_file() or is_paperwork(path):
        return None
    if kind in (".edf", ".bdf"):
        with reading(path):
            return "edf" if edf_annotations.recognises(path, bool(_NAMED.fullmatch(path.name))) else None
    if kind == ".fif":
        return "mne" if _NAMED.fullmatch(path.name) and "annot" in path.name.lower() else None
    if kind == ".xml":
        return "nsrr" if nsrr.recognises(text_head(path)) or re.search("(?i)-(nsrr|profusion)$", path.stem) else None
    if kind in _TEXT:
        return _text_format(path, text_head(path))
    return "tuh" if kind in tuh.EXTENSIONS else "wfdb" if kind == ".seizures" else None


def read_annotations(path: Path, request: Request) -> list[Annotation]:
    """A file that a manifest names is a label file whatever it looks like, so its extension has the last word."""
    by_extension = {".edf": "edf", ".bdf": "edf", ".fif": "mne", ".xml": "nsrr"}
    try:
        kind = label_format(path) or by_extension.get(extension(path), "stages" if request.stage_s else "events")
        if kind != "edf":
            check_size(path)
        # With a length for each line, the user has said what a table without onsets is.
        if kind == "events" and request.stage_s and _table_format(path, text_head(path)) != "events":
            kind = "stages"
        return merged_over_channels(READERS[kind](path, request))
    except OSError as error:
        raise GlasswaveError(f"Cannot read {path}: {error.strerror or error}.") from None
