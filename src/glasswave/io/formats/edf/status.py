"""Interpret a BDF file's Status channel: whether it holds BioSemi's bits or scaled codes, and where it marks pauses."""

import numpy as np

from glasswave.io.formats.edf.header import Header, Signal
from glasswave.io.formats.edf.records import stored_blocks

# BioSemi sets this bit for a moment whenever saving starts, and so after each pause.
NEW_EPOCH_BIT = 1 << 16
# The largest value of BioSemi's EEG channels in µV. Some of its files state that range for Status too.
BIOSEMI_RANGE = 262_144


def is_status(header: Header, signal: Signal) -> bool:
    return header.is_bdf and signal.label.lower() == b"status"


def is_scaled(header: Header, status: Signal) -> bool:
    """Return whether the codes are scaled like a signal, as MNE exports them. BioSemi stores its bits as they are."""
    if status.ranges is None or status.unit.lower() == b"boolean":
        return False
    physical_min, physical_max, digital_min, digital_max = status.ranges
    ranges_are_equal = (physical_min, physical_max) == (digital_min, digital_max)
    has_eeg_range = physical_min < 0 and abs(physical_max - BIOSEMI_RANGE) <= 1
    if ranges_are_equal or has_eeg_range:
        return False
    shift, gain = status.shift_and_gain
    first_block = next(stored_blocks(header, status), np.zeros(0))
    codes = (first_block + shift) * gain
    # Scaled codes come out as whole numbers, to within one stored step.
    return bool(np.all(np.abs(codes - codes.round()) <= 0.01 + abs(gain)))


def restart_times(header: Header, status: Signal, scaled: bool) -> list[float]:
    """Return the seconds of data before each restart after a pause. Only the Status channel's bytes are read."""
    if scaled and status.ranges and max(status.ranges.physical_min, status.ranges.physical_max) < NEW_EPOCH_BIT:
        return []
    shift, gain = status.shift_and_gain
    restart_samples: list[int] = []
    n_done = 0
    # The start of the recording is no restart.
    was_set = True
    for block in stored_blocks(header, status):
        bits = np.rint((block + shift) * gain).astype(np.int64) if scaled else block
        is_set = (bits & NEW_EPOCH_BIT) != 0
        rises = is_set & ~np.append(was_set, is_set[:-1])
        restart_samples += (n_done + np.flatnonzero(rises)).tolist()
        was_set = bool(is_set[-1])
        n_done += len(block)
        if len(restart_samples) > header.n_records * header.record_seconds:
            # Nobody pauses every second, so another maker's amplifier uses this bit for something else.
            return []
    return [sample / header.rate(status) for sample in restart_samples]
