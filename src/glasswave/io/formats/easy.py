"""Read Neuroelectrics' text export: an `.easy` table without a header, and the `.info` that names its channels.

A row holds the EEG in nV, any accelerometer and additional channels, a marker, and the Unix time in ms.
"""

import re
from pathlib import Path

import numpy as np

from glasswave.errors import GlasswaveError, warn
from glasswave.io.decoding import read_text
from glasswave.io.formats.shared.companions import find_sibling
from glasswave.io.formats.text.preamble import find_rate
from glasswave.io.recording import Annotation, Channel, Contents
from glasswave.io.timing import rate_and_gaps
from glasswave.io.units import microvolts_per

# The numbers of EEG channels that the devices have.
DEVICE_CHANNELS = (8, 20, 32)
# The accelerometer and an additional channel add up to this many columns.
MAX_SENSORS = 4


def _read_numbers(path: Path) -> np.ndarray:
    """Return the table as `(columns, samples)`."""
    lines = [line for line in read_text(path).split("\n") if line.strip()]
    if len(lines) > 1 and len(lines[-1].split()) < len(lines[0].split()):
        warn(f"{path} is cut short: its last line is incomplete, and was left out.")
        lines.pop()
    if not lines:
        raise GlasswaveError(f"{path} is empty.")
    return np.loadtxt(lines, comments=None, quotechar='"', ndmin=2).T


def _eeg_names(path: Path, info: str, n_signals: int) -> list[str]:
    """Return the names of the EEG channels, which come first among the table's `n_signals` columns of signals."""
    names = re.findall(r"^\s*Channel \d+:[ \t]*(\S.*?)\s*$", info, re.MULTILINE)
    counts = [len(names)] if names else DEVICE_CHANNELS
    count = next((count for count in counts if 0 <= n_signals - count <= MAX_SENSORS), None)
    if count is None:
        expected = f"the {len(names)} channels of its .info file" if names else "any Neuroelectrics device"
        raise GlasswaveError(
            f"{path} has {n_signals + 2} columns, which does not fit {expected}. Copy its own .info file beside it."
        )
    if not names:
        warn(f"{path} has no .info file with a montage beside it, so its {count} channels have no names.")
    return names or [f"ch{number + 1}" for number in range(count)]


def _annotations(markers: np.ndarray, rate: float, gaps: list[tuple[int, float]]) -> list[Annotation]:
    """Return an annotation for each row at which the marker column changes to a code other than 0."""
    rows = np.flatnonzero((np.diff(markers, prepend=0) != 0) & (markers != 0))
    # Each row's time counts on from the last gap before it.
    first_rows, stretch_onsets = np.array([(0, 0.0), *gaps]).T
    stretch = np.searchsorted(first_rows, rows, "right") - 1
    onsets = stretch_onsets[stretch] + (rows - first_rows[stretch]) / rate
    return [Annotation(onset, 0.0, f"{code:.0f}") for onset, code in zip(onsets.tolist(), markers[rows], strict=True)]


def read(path: Path, sfreq: float | None) -> Contents:
    """Return the contents of an `.easy` file: its EEG, and its markers as annotations."""
    info_path = find_sibling(path, ".info")
    info = read_text(info_path) if info_path else ""
    table = _read_numbers(path)
    names = _eeg_names(path, info, len(table) - 2)
    markers, times = table[-2:]
    file_rate = find_rate(re.findall(r"^\s*EEG sampling rate.*", info, re.MULTILINE))
    rate, gaps = rate_and_gaps(path, "time (ms)", times, file_rate, sfreq)
    if rate is None:
        raise GlasswaveError(f"{path} has no times in its last column. Copy its .info file beside it.")

    stated_unit = re.search(r"EEG units: *(\S+)", info)
    unit = stated_unit[1] if stated_unit else "nV"
    channels = [Channel(name, rate, len(times), unit, microvolts_per(unit)) for name in names]
    breaks = [(row / rate, onset) for row, onset in gaps]

    def read_samples(indices: list[int], start: int, stop: int) -> np.ndarray:
        return table[indices, start:stop]

    return Contents("Neuroelectrics", channels, read_samples, _annotations(markers, rate, gaps), breaks)
