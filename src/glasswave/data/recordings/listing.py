"""Telling the recordings in a user's folder from its label files and its side files."""

import unicodedata
from pathlib import Path

from glasswave.data.recordings.unknown_formats import remedy
from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.folders import is_paperwork, visible_files
from glasswave.io.formats.registry import READERS, is_companion, is_recording
from glasswave.io.labels.registry import label_format
from glasswave.io.side_files import is_side_file


def _members(folder: Path) -> list[Path]:
    """The files below a folder, with a recording that is itself a folder in place of its parts."""
    files = visible_files(folder)
    below = {parent for path in files for parent in path.parents if folder in parent.parents}
    whole = {parent for parent in below if is_recording(parent)}
    return sorted(path for path in (*files, *whole) if whole.isdisjoint(path.parents))


def recordings_in(folder: Path, notes: list[str]) -> tuple[list[Path], dict[Path, str]]:
    """The recordings below a folder, and its label files, each with its format."""
    if not folder.is_dir():
        raise GlasswaveError(f"data.path={folder} is no folder. For a list of files, use data=manifest.")
    recordings, label_files, paperwork, tables, unread = [], {}, [], [], []
    for path in _members(folder):
        if kind := label_format(path):
            label_files[path] = kind
        elif is_paperwork(path):
            paperwork.append(relative_name(path, folder))
        elif not is_recording(path):
            unread += [] if is_companion(path) else [path]
        elif is_side_file(path):
            tables.append(relative_name(path, folder))
        else:
            recordings.append(path)
    if paperwork:
        notes.append(f"Left out {len(paperwork)} files that describe the dataset: {listing(paperwork)}.")
    if tables:
        warn(f"Left out {len(tables)} files in {folder} that hold neither a signal nor labels: {listing(tables)}.")
    if unread:
        names = listing(relative_name(path, folder) for path in unread)
        skipped = f"Left out {len(unread)} files in {folder} whose type is not read: {names}. {remedy(unread)}"
        if not recordings:
            raise GlasswaveError(f"There are no recordings in {folder} in a known format. {skipped}")
        warn(skipped)
    if not recordings:
        raise GlasswaveError(f"There are no recordings in {folder}. Glasswave reads: {' '.join(READERS)}.")
    return recordings, label_files


def relative_name(path: Path, folder: Path) -> str:
    return unicodedata.normalize("NFC", path.relative_to(folder).as_posix())
