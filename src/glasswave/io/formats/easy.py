"""Neuroelectrics' text export: an `.easy` table without a header, and the `.info` that names its channels.

A row holds the EEG in nV, any accelerometer and additional channels, a marker, and the Unix time in ms.
"""

import re
from pathlib import Path

import numpy as np

from glasswave.errors import GlasswaveError, warn
from glasswave.io.decoding import read_text
from glasswave.io.formats.shared.companions import beside
from glasswave.io.formats.text.preamble import rate_in
from glasswave.io.recording import Annotation, Channel, Contents
from glasswave.io.timing import from_times
from glasswave.io.units import microvolts_per

# The channel counts of the devices, and the most columns that the accelerometer and an additional channel add.
DEVICE_CHANNELS = (8, 20, 32)
MAX_SENSORS = 4


def _numbers(path: Path) -> np.ndarray:
    """Return the table as `(columns, samples)`."""
    lines = [line for line in read_text(path).split("\n") if line.strip()]
    if len(lines) > 1 and len(lines[-1].split()) < len(lines[0].split()):
        warn(f"{path} is cut short: its last line is incomplete, and was left out.")
        lines.pop()
    if not lines:
        raise GlasswaveError(f"{path} is empty.")
    return np.loadtxt(lines, comments=None, quotechar='"', ndmin=2).T


def _eeg_names(path: Path, info: str, signals: int) -> list[str]:
    """Return the names of the first of the `signals` columns, which are the EEG."""
    names = re.findall(r"^\s*Channel \d+:[ \t]*(\S.*?)\s*$", info, re.MULTILINE)
    counts = [len(names)] if names else DEVICE_CHANNELS
    count = next((count for count in counts if 0 <= signals - count <= MAX_SENSORS), None)
    if count is None:
        expected = f"the {len(names)} channels of its .info file" if names else "any Neuroelectrics device"
        raise GlasswaveError(
            f"{path} has {signals + 2} columns, which does not fit {expected}. Copy its own .info file beside it."
        )
    if not names:
        warn(f"{path} has no .info file with a montage beside it, so its {count} channels have no names.")
    return names or [f"ch{number + 1}" for number in range(count)]


def read(path: Path, sfreq: float | None) -> Contents:
    info_path = beside(path, ".info")
    info = read_text(info_path) if info_path else ""
    table = _numbers(path)
    names = _eeg_names(path, info, len(table) - 2)
    markers, times = table[-2:]
    stated = rate_in(re.findall(r"^\s*EEG sampling rate.*", info, re.MULTILINE))
    rate, gaps = from_times(path, "time (ms)", times, stated, sfreq)
    if rate is None:
        raise GlasswaveError(f"{path} has no times in its last column. Copy its .info file beside it.")

    unit = match[1] if (match := re.search(r"EEG units: *(\S+)", info)) else "nV"
    channels = [Channel(name, rate, len(times), unit, microvolts_per(unit)) for name in names]

    # Each row's time counts on from the last gap before it.
    first_rows, onsets = np.array([(0, 0.0), *gaps]).T
    rows = np.flatnonzero((np.diff(markers, prepend=0) != 0) & (markers != 0))
    stretch = np.searchsorted(first_rows, rows, "right") - 1
    seconds = onsets[stretch] + (rows - first_rows[stretch]) / rate
    annotations = [
        Annotation(onset, 0.0, f"{code:.0f}") for onset, code in zip(seconds.tolist(), markers[rows], strict=True)
    ]
    breaks = [(row / rate, onset) for row, onset in gaps]
    return Contents(
        "Neuroelectrics", channels, lambda indices, start, stop: table[indices, start:stop], annotations, breaks
    )
