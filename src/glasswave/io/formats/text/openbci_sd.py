"""What OpenBCI's Cyton writes to its SD card: a counter and 8 or 16 converter values a line, in hexadecimal."""

import re
from pathlib import Path

import numpy as np

from glasswave.errors import GlasswaveError, warn
from glasswave.io.channels.names import default_names
from glasswave.io.recording import Channel, Contents
from glasswave.io.timing import stated_rate

GAIN, DEFAULT_RATE = 24, 250.0
# The ADS1299 spreads ±4.5 V, less the gain, over 24 bits.
MICROVOLTS_PER_COUNT = 4.5e6 / GAIN / (2**23 - 1)
_ROW = re.compile(r"([0-9A-F]{2})((?:,[0-9A-F]{6})+)((?:,[0-9A-F]{4}){0,3}),?", re.IGNORECASE)
_FOOTER = ("%SamplingFreq", "%Total time")


def recognises(lines: list[str]) -> bool:
    rows = [line.strip() for line in lines[:200] if line.count(",") >= 4]
    found = [row for row in rows if _ROW.fullmatch(row)]
    return 2 * len(found) > len(rows) and any(re.search(r"[A-Fa-f]|,0\d", row) for row in found)


def _stamp(lines: list[str], index: int) -> int | None:
    """The number on the line below a remark."""
    below = "".join(lines[index + 1 : index + 2]).strip()
    return int(below, 16) if re.fullmatch(r"[0-9A-Fa-f]{4,8}", below) else None


def _rows(path: Path, lines: list[str]) -> tuple[list[re.Match[str]], dict[int, float]]:
    """The samples, and the seconds of each pause by the row that follows it."""
    rows: list[re.Match[str]] = []
    pauses, stopped, broken = {}, None, None
    for index, line in enumerate(map(str.strip, lines)):
        if line.startswith(_FOOTER):
            break
        if line.startswith("%STOP"):
            stopped = _stamp(lines, index)
        elif line.startswith("%START") and rows:
            started = _stamp(lines, index)
            pauses[len(rows)] = max(0, started - stopped) / 1000 if started and stopped else 0.0
        elif (row := _ROW.fullmatch(line)) and (not rows or len(row[2]) == len(rows[0][2])):
            if broken:
                raise GlasswaveError(f"{path}, line {broken} is no whole sample of an OpenBCI SD card. Remove it.")
            rows.append(row)
        elif line and not line.startswith("%") and not (index and lines[index - 1].startswith("%") and "," not in line):
            broken = broken or index + 1
    if broken:
        warn(f"{path}: what follows the last whole sample, from line {broken} on, was left out.")
    return rows, pauses


def from_lines(path: Path, lines: list[str], sfreq: float | None) -> Contents:
    rows, pauses = _rows(path, lines)
    if (count := rows[0][2].count(",") if rows else 0) not in (8, 16):
        raise GlasswaveError(
            f"{path} has {count} hexadecimal channels, where a Cyton's SD card has 8 or 16. Convert it in the GUI."
        )
    octets = np.frombuffer(bytes.fromhex("".join(row[2] for row in rows).replace(",", "")), np.uint8)
    unsigned = octets.reshape(-1, count, 3).astype(np.int32) @ np.array([2**16, 2**8, 1], np.int32)
    counts = ((unsigned ^ 2**23) - 2**23).T
    stated = next((_stamp(lines, n) for n, line in enumerate(lines) if line.startswith(_FOOTER[0])), None)
    rate = stated_rate(path, float(stated), sfreq) if stated else sfreq or DEFAULT_RATE
    assumed = (
        "" if stated or sfreq else f" Nor does it state its rate: {rate:g} Hz was assumed, unless you give another."
    )
    warn(
        f"{path} is from an OpenBCI SD card, which does not state its gain. The default of {GAIN} was assumed.{assumed}"
    )
    steps = np.diff([int(row[1], 16) for row in rows]) % 256
    if 2 * np.sum(steps == 1) > len(steps):
        pauses = {int(row) + 1: (steps[row] - 1) % 256 / rate for row in np.flatnonzero(steps != 1)} | pauses
    after = sorted(pauses)
    lost = np.cumsum([pauses[row] for row in after]).tolist()
    channels = [Channel(name, rate, len(rows), "µV", MICROVOLTS_PER_COUNT, kind="eeg") for name in default_names(count)]
    if any(row[3] for row in rows):
        channels.append(Channel("accelerometer", rate, len(rows), reason="a motion sensor", unreadable=True))

    def read(indices: list[int], start: int, stop: int) -> np.ndarray:
        return counts[indices, start:stop].astype(float)

    breaks = [(row / rate, row / rate + seconds) for row, seconds in zip(after, lost, strict=True)]
    return Contents("OpenBCI SD card", channels, read, breaks=breaks)
