"""The list of recordings in a dataset, from a manifest or from a folder."""

import re
import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path

from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.folders import visible_files
from glasswave.io.formats import COMPANIONS, READERS, extension
from glasswave.io.sheets import Row, read_sheet

_NO_RECORDING = re.compile(r"(readme|licen[cs]e|changes|participants|manifest|sha\d*sums)\b|.*_(channels|scans)\.")
_SIDECAR = re.compile(r"(.*?)[-_. ](hypnogram|events|annotations?)\.(edf|tsv|csv|txt)", re.IGNORECASE)
_COLUMNS = ("path", "label", "subject", "start_s", "end_s", "sfreq", "annotations", "")


@dataclass(frozen=True)
class Entry:
    """A file or a part of one. Without a `label`, the labels come from its annotations."""

    path: Path
    name: str
    label: str = ""
    subject: str = ""
    start_s: float = 0.0
    end_s: float = float("inf")
    sfreq: float | None = None
    annotations: Path | None = None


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
    sidecar = _existing(folder, row.text("annotations"), row.place) if row.text("annotations") else None
    if sidecar and row.text("label"):
        raise GlasswaveError(f"{row.place} has both a label and an annotation file. Give one of them.")
    if not row.text("label") and "label" in row.cells and "annotations" not in row.cells:
        raise GlasswaveError(f"{row.place} has no label.")
    path, end = _existing(folder, name, row.place), float("inf") if end is None else end
    return Entry(path, name.replace("\\", "/"), row.text("label"), row.text("subject"), start, end, sfreq, sidecar)


def from_manifest(path: Path, encoding: str | None) -> list[Entry]:
    rows = read_sheet(path, "path", encoding)
    if not rows:
        raise GlasswaveError(f"{path} lists no recordings.")
    columns = dict.fromkeys(key for row in rows for key in row.cells)
    if unknown := [key for key in columns if key not in _COLUMNS]:
        warn(f"{path}: the columns {listing(unknown)} are not used. Those that are: {', '.join(_COLUMNS[:-1])}.")
    return [_entry(replace(row, cells=dict.fromkeys(columns, "") | row.cells), path.parent) for row in rows]


def _recordings(folder: Path) -> tuple[list[Path], list[Path]]:
    """The recordings below a folder, and the annotation files among them."""
    if not folder.is_dir():
        raise GlasswaveError(f"data.path={folder} is no folder. For a list of files, use data=manifest.")
    files = [path for path in visible_files(folder) if not _NO_RECORDING.match(path.name.lower())]
    if unread := [path.name for path in files if extension(path) not in (*READERS, *COMPANIONS, ".json")]:
        warn(f"Left out {len(unread)} files in {folder} whose type is not read: {listing(unread)}.")
    readable = [path for path in files if extension(path) in READERS]
    recordings = [path for path in readable if not _SIDECAR.fullmatch(path.name)]
    if not recordings:
        raise GlasswaveError(f"There are no recordings in {folder}. Glasswave reads: {' '.join(READERS)}.")
    return recordings, [path for path in readable if _SIDECAR.fullmatch(path.name)]


def _name(path: Path, folder: Path) -> str:
    return unicodedata.normalize("NFC", path.relative_to(folder).as_posix())


def from_class_folders(folder: Path) -> list[Entry]:
    recordings = _recordings(folder)[0]
    entries = [Entry(p, _name(p, folder), _name(p, folder).split("/")[0]) for p in recordings if p.parent != folder]
    if not entries:
        raise GlasswaveError(f"{folder} needs a folder for each class. For labels in annotations, use data=annotated.")
    if loose := [path.name for path in recordings if path.parent == folder]:
        warn(f"Left out {len(loose)} files that are in no class folder: {listing(loose)}.")
    return entries


def _sidecar_of(path: Path, sidecars: list[Path]) -> Path | None:
    """The annotation file with the recording's name. In Sleep-EDF the last letter differs, as it names the scorer."""
    own = re.sub(r"[-_. ](psg|i?eeg|raw)$", "", path.name[: -len(extension(path))].lower())
    near = [(m[1].lower(), p) for p in sidecars if p.parent == path.parent and (m := _SIDECAR.fullmatch(p.name))]
    found = [p for stem, p in near if stem == own]
    if not found and "psg" in path.name.lower():
        found = [p for stem, p in near if stem[:-1] == own[:-1] and stem[-1:].isalpha()]
    if len(found) > 1:
        raise GlasswaveError(f"{listing(p.name for p in found)} could all label {path}. Choose one in a manifest.")
    return found[0] if found else None


def from_annotated_folder(folder: Path) -> list[Entry]:
    recordings, sidecars = _recordings(folder)
    return [Entry(path, _name(path, folder), annotations=_sidecar_of(path, sidecars)) for path in recordings]


def with_subjects(entries: list[Entry], pattern: str | None) -> list[Entry]:
    """Fill in subjects from the first group of a regular expression on the name. All entries need one, or none."""
    if pattern is not None:
        try:
            matches = [re.search(pattern, entry.name) for entry in entries]
        except re.error as error:
            raise GlasswaveError(f"data.subject_pattern={pattern} is no regular expression: {error}.") from None
        found = [(match[1] if match.re.groups else match[0]) if match else "" for match in matches]
        entries = [replace(entry, subject=entry.subject or name) for entry, name in zip(entries, found, strict=True)]
    lacking = [entry.name for entry in entries if not entry.subject]
    if lacking and (pattern is not None or len(lacking) < len(entries)):
        raise GlasswaveError(f"No subject for {listing(lacking)}. Mend the manifest or data.subject_pattern.")
    return entries
