"""List a user's folder, and tell its recordings from its label files and other files."""

import unicodedata
from pathlib import Path

from glasswave.data.recordings.unknown_formats import remedy
from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.folders import is_paperwork, visible_files
from glasswave.io.formats.registry import READERS, is_companion, is_recording
from glasswave.io.labels.registry import label_format
from glasswave.io.side_files import is_side_file


def _members(folder: Path) -> list[Path]:
    """Return the files below a folder. A recording that is itself a folder is listed in place of its files."""
    files = visible_files(folder)
    subfolders = {parent for path in files for parent in path.parents if folder in parent.parents}
    folder_recordings = {subfolder for subfolder in subfolders if is_recording(subfolder)}
    return sorted(path for path in (*files, *folder_recordings) if folder_recordings.isdisjoint(path.parents))


def recordings_in(folder: Path, notes: list[str]) -> tuple[list[Path], dict[Path, str]]:
    """Return the recordings below a folder, and its label files with their formats. Report the files left out."""
    if not folder.is_dir():
        raise GlasswaveError(f"data.path={folder} is no folder. For a list of files, use data=manifest.")
    recordings = []
    label_files = {}
    paperwork = []
    side_files = []
    unread = []
    for path in _members(folder):
        if kind := label_format(path):
            label_files[path] = kind
        elif is_paperwork(path):
            paperwork.append(relative_name(path, folder))
        elif not is_recording(path):
            if not is_companion(path):
                unread.append(path)
        elif is_side_file(path):
            side_files.append(relative_name(path, folder))
        else:
            recordings.append(path)
    if paperwork:
        notes.append(f"Left out {len(paperwork)} files that describe the dataset: {listing(paperwork)}.")
    if side_files:
        names = listing(side_files)
        warn(f"Left out {len(side_files)} files in {folder} that hold neither a signal nor labels: {names}.")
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
    """Return a recording's name: its path from `folder`, spelled the same on every system."""
    return unicodedata.normalize("NFC", path.relative_to(folder).as_posix())
