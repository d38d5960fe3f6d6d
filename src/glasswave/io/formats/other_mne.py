"""Read the formats that MNE opens correctly without any help."""

from functools import partial
from pathlib import Path

import mne

from glasswave.io.formats.shared.through_mne import from_mne_any_case, require_package
from glasswave.io.recording import Contents

_FORMAT_NAMES = {
    ".cdt": "Curry",
    ".dat": "Curry",
    ".data": "Nicolet",
    ".ns3": "Blackrock",
    ".mefd": "MEF3",
    ".ds": "CTF",
    ".sqd": "KIT",
    ".con": "KIT",
    ".bin": "MEG",
    ".snirf": "SNIRF",
    ".hdr": "NIRx",
    ".asc": "EyeLink",
}
# The package that MNE needs for a format, and the extra that installs it.
_OPTIONAL_PACKAGES = {"Curry": ("curryreader", "curry"), "MEF3": ("pymef", "mef")}


def read(path: Path, sfreq: float | None) -> Contents:
    """Return the contents of a file in one of these formats, which its extension tells apart."""
    name = _FORMAT_NAMES[path.suffix.lower()]
    if name in _OPTIONAL_PACKAGES:
        package, extra = _OPTIONAL_PACKAGES[name]
        require_package(path, package, extra)
    readers = {"Curry": mne.io.read_raw_curry, "Nicolet": partial(mne.io.read_raw_nicolet, ch_type="eeg")}
    return from_mne_any_case(name, path, readers.get(name, mne.io.read_raw))
