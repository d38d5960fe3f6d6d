"""The formats that `mne.io.read_raw` opens rightly as they are."""

from functools import partial
from pathlib import Path

import mne

from glasswave.io.formats.shared.through_mne import require, with_companions
from glasswave.io.recording import Contents

_NAMES = {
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
_NEEDS = {"Curry": ("curryreader", "curry"), "MEF3": ("pymef", "mef")}


def read(path: Path, sfreq: float | None) -> Contents:
    name = _NAMES[path.suffix.lower()]
    if name in _NEEDS:
        require(path, *_NEEDS[name])
    readers = {"Curry": mne.io.read_raw_curry, "Nicolet": partial(mne.io.read_raw_nicolet, ch_type="eeg")}
    return with_companions(name, path, readers.get(name, mne.io.read_raw))
