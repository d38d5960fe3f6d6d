"""Read the files that OpenBCI's Cyton writes to its SD card.

Each line holds a counter, 8 or 16 converter values and perhaps the accelerometer's, all in hexadecimal. A line that
starts with % is a remark, whose value stands on the next line.
"""

import re
from pathlib import Path

import numpy as np

from glasswave.errors import GlasswaveError, warn
from glasswave.io.channels.names import default_names
from glasswave.io.recording import Channel, Contents
from glasswave.io.timing import stated_rate

GAIN = 24
DEFAULT_RATE = 250.0
# The ADS1299 spreads ±4.5 V, divided by the gain, over 24 bits.
MICROVOLTS_PER_COUNT = 4.5e6 / GAIN / (2**23 - 1)
_ROW = re.compile(
    r"(?P<counter>[0-9A-F]{2})(?P<eeg>(?:,[0-9A-F]{6})+)(?P<accelerometer>(?:,[0-9A-F]{4}){0,3}),?", re.IGNORECASE
)
_RATE_REMARK = "%SamplingFreq"
_FOOTER_REMARKS = (_RATE_REMARK, "%Total time")


def is_sd_card_file(lines: list[str]) -> bool:
    """Return whether most of the first lines are the hexadecimal rows of a Cyton."""
    candidates = [line.strip() for line in lines[:200] if line.count(",") >= 4]
    rows = [line for line in candidates if _ROW.fullmatch(line)]
    # Six-digit decimal numbers fit the pattern too, but have neither letters nor leading zeros.
    return 2 * len(rows) > len(candidates) and any(re.search(r"[A-Fa-f]|,0\d", row) for row in rows)


def _remark_value(lines: list[str], index: int) -> int | None:
    """Return the number on the line below the remark at `index`, or None if there is no number."""
    below = lines[index + 1].strip() if index + 1 < len(lines) else ""
    return int(below, 16) if re.fullmatch(r"[0-9A-Fa-f]{4,8}", below) else None


def _belongs_to_remark(lines: list[str], index: int) -> bool:
    """Return whether the line at `index` is a remark, or the value below a remark."""
    if lines[index].strip().startswith("%"):
        return True
    return index > 0 and lines[index - 1].startswith("%") and "," not in lines[index]


def _rows_and_pauses(path: Path, lines: list[str]) -> tuple[list[re.Match[str]], dict[int, float]]:
    """Return the row of each sample, and the seconds of each pause by the index of the row that follows it."""
    rows: list[re.Match[str]] = []
    pauses = {}
    stop_ms = None
    first_broken_line = None
    for index, line in enumerate(map(str.strip, lines)):
        if line.startswith(_FOOTER_REMARKS):
            break
        row = _ROW.fullmatch(line)
        if line.startswith("%STOP"):
            stop_ms = _remark_value(lines, index)
        elif line.startswith("%START") and rows:
            start_ms = _remark_value(lines, index)
            pauses[len(rows)] = max(0, start_ms - stop_ms) / 1000 if start_ms and stop_ms else 0.0
        elif row and (not rows or len(row["eeg"]) == len(rows[0]["eeg"])):
            if first_broken_line:
                raise GlasswaveError(
                    f"{path}, line {first_broken_line} is no whole sample of an OpenBCI SD card. Remove it."
                )
            rows.append(row)
        elif line and not _belongs_to_remark(lines, index):
            first_broken_line = first_broken_line or index + 1
    if first_broken_line:
        warn(f"{path}: what follows the last whole sample, from line {first_broken_line} on, was left out.")
    return rows, pauses


def _converter_counts(rows: list[re.Match[str]], n_channels: int) -> np.ndarray:
    """Return the EEG as signed 24-bit integers, `(channels, samples)`."""
    content = bytes.fromhex("".join(row["eeg"] for row in rows).replace(",", ""))
    octets = np.frombuffer(content, np.uint8).reshape(-1, n_channels, 3)  # (samples, channels, 3)
    unsigned = octets.astype(np.int32) @ np.array([2**16, 2**8, 1], np.int32)  # (samples, channels)
    # Two's complement: the highest of the 24 bits is the sign.
    signed = (unsigned ^ 2**23) - 2**23
    return signed.T


def _footer_rate(lines: list[str]) -> int | None:
    for index, line in enumerate(lines):
        if line.startswith(_RATE_REMARK):
            return _remark_value(lines, index)
    return None


def _breaks(rows: list[re.Match[str]], pauses: dict[int, float], rate: float) -> list[tuple[float, float]]:
    """Return a break for each pause, and for each place where the counter shows that samples were lost."""
    gap_seconds = {}
    counter_steps = np.diff([int(row["counter"], 16) for row in rows]) % 256
    counter_works = 2 * np.sum(counter_steps == 1) > len(counter_steps)
    if counter_works:
        for row in np.flatnonzero(counter_steps != 1):
            n_lost = (counter_steps[row] - 1) % 256
            gap_seconds[int(row) + 1] = n_lost / rate
    gap_seconds.update(pauses)
    rows_after_gaps = sorted(gap_seconds)
    delays = np.cumsum([gap_seconds[row] for row in rows_after_gaps]).tolist()
    return [(row / rate, row / rate + delay) for row, delay in zip(rows_after_gaps, delays, strict=True)]


def from_lines(path: Path, lines: list[str], sfreq: float | None) -> Contents:
    """Return the contents of an SD card's file, with a warning about the gain and any rate that had to be assumed."""
    rows, pauses = _rows_and_pauses(path, lines)
    n_channels = rows[0]["eeg"].count(",") if rows else 0
    if n_channels not in (8, 16):
        raise GlasswaveError(
            f"{path} has {n_channels} hexadecimal channels, where a Cyton's SD card has 8 or 16. Convert it in the GUI."
        )
    counts = _converter_counts(rows, n_channels)

    message = f"{path} is from an OpenBCI SD card, which does not state its gain. The default of {GAIN} was assumed."
    if file_rate := _footer_rate(lines):
        rate = stated_rate(path, float(file_rate), sfreq)
    elif sfreq:
        rate = sfreq
    else:
        rate = DEFAULT_RATE
        message += f" Nor does it state its rate: {rate:g} Hz was assumed, unless you give another."
    warn(message)

    names = default_names(n_channels)
    channels = [Channel(name, rate, len(rows), "µV", MICROVOLTS_PER_COUNT, kind="eeg") for name in names]
    if any(row["accelerometer"] for row in rows):
        channels.append(Channel("accelerometer", rate, len(rows), reason="a motion sensor", unreadable=True))

    def read_samples(indices: list[int], start: int, stop: int) -> np.ndarray:
        return counts[indices, start:stop].astype(float)

    return Contents("OpenBCI SD card", channels, read_samples, breaks=_breaks(rows, pauses, rate))
