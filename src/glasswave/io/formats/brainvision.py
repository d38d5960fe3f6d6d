"""Read BrainVision: a `.vhdr` header with its `.eeg` and `.vmrk`, even if the files were renamed."""

import re
from pathlib import Path

import mne

from glasswave.errors import GlasswaveError, warn
from glasswave.io.formats.shared.companions import find_companion, header_bytes, missing_companion_error
from glasswave.io.formats.shared.through_mne import from_mne, from_staged
from glasswave.io.recording import Contents


def _entry_pattern(key: str) -> re.Pattern[bytes]:
    """Return the pattern of the header's line `key=value`, with the value as its group."""
    return re.compile(rb"^[ \t]*%b[ \t]*=([^\r\n]*)" % key.encode(), re.MULTILINE | re.IGNORECASE)


def _stated_file_name(header: bytes, key: str, path: Path) -> str:
    """Return the file name that the header gives under `key`, or an empty string if it gives none."""
    match = _entry_pattern(key).search(header)
    if not match:
        return ""
    value = match[1].strip()
    try:
        name = value.decode()
    except UnicodeDecodeError:
        name = value.decode("cp1252", "replace")
    # The format lets $b stand for the header's own name.
    return name.replace("$b", path.stem)


def _marks_another_recording(path: Path, marker_file: Path, data_file: Path, data_name: str) -> bool:
    """Return whether the markers belong to the data that the header names, while a renamed file is read instead."""
    stated_stem = Path(data_name).stem.lower()
    reads_renamed_data = data_file.stem == path.stem and stated_stem != path.stem.lower()
    return reads_renamed_data and marker_file.stem.lower() == stated_stem and (path.parent / data_name).is_file()


def _from_corrected_header(path: Path, header: bytes, data_file: Path, marker_file: Path | None) -> Contents:
    """Return the contents, read through a copy of the header that names the companions that were really found."""
    suffix = path.suffix.lower()
    staged_markers = "a" + suffix.replace("hdr", "mrk")
    marker_entry = f"MarkerFile={staged_markers}".encode() if marker_file else b""
    header = _entry_pattern("DataFile").sub(b"DataFile=a.eeg", header)
    header = _entry_pattern("MarkerFile").sub(marker_entry, header)
    files: dict[str, Path | bytes] = {f"a{suffix}": header, "a.eeg": data_file}
    if marker_file:
        files[staged_markers] = marker_file
    return from_staged("BrainVision", path, files, mne.io.read_raw_brainvision)


def read(path: Path, sfreq: float | None) -> Contents:
    """Return the contents of a BrainVision recording. A missing marker file gives only a warning."""
    header = header_bytes(path)
    data_name = _stated_file_name(header, "DataFile", path)
    if not data_name:
        raise GlasswaveError(f"{path} names no DataFile, so it is no BrainVision header. Copy or export it again.")
    data_file = find_companion(path, data_name, ".eeg", ".dat")
    if data_file is None:
        raise missing_companion_error(path, data_name)

    marker_suffix = path.suffix.lower().replace("hdr", "mrk")
    marker_name = _stated_file_name(header, "MarkerFile", path)
    marker_file = find_companion(path, marker_name, marker_suffix) if marker_name else None
    if marker_file and _marks_another_recording(path, marker_file, data_file, data_name):
        marker_file = None
    if marker_name and marker_file is None:
        warn(f"{path}: its marker file was not found, so it has no annotations. Copy {path.stem}{marker_suffix} there.")

    found_marker_name = marker_file.name if marker_file else ""
    names_are_right = data_file.name == data_name and found_marker_name == marker_name and b"$b" not in header
    if names_are_right and path.suffix == path.suffix.lower():
        return from_mne("BrainVision", path, mne.io.read_raw_brainvision)
    return _from_corrected_header(path, header, data_file, marker_file)
