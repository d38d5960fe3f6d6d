"""BrainVision: a `.vhdr` header with its `.eeg` and `.vmrk`, under whatever names they now have."""

import re
from pathlib import Path

import mne

from glasswave.errors import GlasswaveError, warn
from glasswave.io.formats.shared.companions import header_bytes, missing, named_part
from glasswave.io.formats.shared.through_mne import from_mne, from_staged
from glasswave.io.recording import Contents


def _line(key: str) -> re.Pattern[bytes]:
    return re.compile(rb"^[ \t]*%b[ \t]*=([^\r\n]*)" % key.encode(), re.MULTILINE | re.IGNORECASE)


def _name(header: bytes, key: str, path: Path) -> str:
    written = match[1].strip() if (match := _line(key).search(header)) else b""
    try:
        name = written.decode()
    except UnicodeDecodeError:
        name = written.decode("cp1252", "replace")
    # The format lets $b stand for the header's own name.
    return name.replace("$b", path.stem)


def read(path: Path, sfreq: float | None) -> Contents:
    header, suffix = header_bytes(path), path.suffix.lower()
    marker_suffix = suffix.replace("hdr", "mrk")
    data_name, marker_name = _name(header, "DataFile", path), _name(header, "MarkerFile", path)
    if not data_name:
        raise GlasswaveError(f"{path} names no DataFile, so it is no BrainVision header. Copy or export it again.")
    if (data := named_part(path, data_name, ".eeg", ".dat")) is None:
        raise missing(path, data_name)
    markers = named_part(path, marker_name, marker_suffix) if marker_name else None
    if markers and data.stem == path.stem and markers.stem.lower() == Path(data_name).stem.lower() != path.stem.lower():
        # They go with the data that the header names, which is another recording's.
        markers = None if (path.parent / data_name).is_file() else markers
    if marker_name and markers is None:
        warn(f"{path}: its marker file was not found, so it has no annotations. Copy {path.stem}{marker_suffix} there.")
    as_named = (data.name, markers.name if markers else "") == (data_name, marker_name)
    if as_named and path.suffix == suffix and b"$b" not in header:
        return from_mne("BrainVision", path, lambda **options: mne.io.read_raw_brainvision(path, **options))
    header = _line("DataFile").sub(b"DataFile=a.eeg", header)
    header = _line("MarkerFile").sub(f"MarkerFile=a{marker_suffix}".encode() if markers else b"", header)
    files: dict[str, Path | bytes] = {f"a{suffix}": header, "a.eeg": data}
    if markers:
        files[f"a{marker_suffix}"] = markers
    return from_staged("BrainVision", path, files, mne.io.read_raw_brainvision)
