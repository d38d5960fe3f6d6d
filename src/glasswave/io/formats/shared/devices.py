"""Recognise the columns of devices that export without a header: OpenBCI's GUI, BrainFlow and Neurosity."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from glasswave.io.channels.value_evidence import counts_up, unix_tick

# The values of each column of a table, `(samples,)`, or None for a column of text.
Columns = Sequence[np.ndarray | None]


class Device(NamedTuple):
    """The layout of the columns in a device's export.

    Attributes:
        name: The device's name, as users see it.
        eeg: The positions of the EEG columns.
        motion: The positions of the motion sensors' columns.
        rates: The sampling rates that the device offers, in Hz.
        eeg_is_certain: False if other boards with as many columns have sensors at some of the `eeg` positions.
    """

    name: str
    eeg: range
    motion: range = range(0)
    rates: tuple[float, ...] = ()
    eeg_is_certain: bool = True


# BrainFlow's boards, by the position of the Unix time column. Only a marker column may follow that column.
_BRAINFLOW_BOARDS = {
    5: Device("Muse 2016 or Enophone", range(1, 5), rates=(250, 256)),
    6: Device("Muse, BrainBit or Explore", range(1, 5), rates=(250, 256)),
    9: Device("PiEEG", range(1, 9), rates=(250,)),
    10: Device("Neurosity, BrainBit or Explore", range(1, 9), rates=(250, 256), eeg_is_certain=False),
    13: Device("Ganglion", range(1, 5), range(5, 8), (200,)),
    17: Device("Unicorn", range(8), range(8, 14), (250,)),
    19: Device("Galea", range(7, 17), rates=(250,)),
    22: Device("Cyton", range(1, 9), range(9, 12), (250, 1000)),
    23: Device("Ganglion with WiFi", range(1, 5), range(5, 8), (1600,)),
    27: Device("Galea", range(9, 25), rates=(250,)),
    30: Device("Cyton with Daisy", range(1, 17), range(17, 20), (125, 250, 1000)),
}


def _is_packet_counter(column: np.ndarray | None) -> bool:
    """Return whether the column holds whole numbers, none of them negative, that seldom fall."""
    if column is None:
        return False
    values = column[~np.isinf(column)]
    if (values % 1 > 0).any() or (values < 0).any():
        return False
    often_falls = np.mean(np.diff(values) >= 0) < 0.8
    return not often_falls


def _brainflow_board(columns: Columns, user_rate: float | None) -> Device | None:
    """Return the BrainFlow board whose layout the columns have, with only those of its rates that fit the times."""
    for position in range(max(0, len(columns) - 2), len(columns)):
        board = _BRAINFLOW_BOARDS.get(position)
        clock = columns[position]
        if board is None or clock is None:
            continue
        seconds_per_tick = unix_tick(clock)
        if not seconds_per_tick:
            continue
        # Every board numbers its packets in the first column, except Unicorn, which does so near the end.
        counter_position = 0 if board.eeg.start else position - 2
        if not _is_packet_counter(columns[counter_position]):
            continue
        times = clock[np.isfinite(clock)]
        rate = user_rate or (len(times) - 1) / ((times[-1] - times[0]) * seconds_per_tick)
        matching_rates = tuple(nominal for nominal in board.rates if abs(rate / nominal - 1) < 0.1)
        # The narrow layouts fit many other tables, which would lose a channel to them, so the rate must match too.
        if matching_rates or board.motion:
            return board._replace(name=f"BrainFlow layout of {board.name}", rates=matching_rates)
    return None


def _openbci_gui(columns: Columns, preamble: str) -> Device | None:
    """Return the layout of an export of OpenBCI's GUI, or None if there are too few columns.

    The export has a sample index, then 4, 8 or 16 channels, then any accelerometer, auxiliary and clock columns.
    """
    first_eeg = 1
    for position, column in enumerate(columns[1:], 1):
        if column is not None and not counts_up(column):
            first_eeg = position
            break
    n_signals = sum(column is not None and not unix_tick(column) for column in columns[first_eeg:])
    if stated := re.search(r"number of channels\W*(\d+)", preamble, re.IGNORECASE):
        n_eeg = int(stated[1])
    else:
        n_eeg = next((count for count in (16, 8, 4) if count <= n_signals), 0)
    if not 0 < n_eeg <= n_signals:
        return None
    eeg = range(first_eeg, first_eeg + n_eeg)
    n_motion = min(3, n_signals - n_eeg)
    return Device("OpenBCI GUI", eeg, motion=range(eeg.stop, eeg.stop + n_motion))


def recognise_device(columns: Columns, preamble: str, user_rate: float | None) -> Device | None:
    """Return the device that wrote the columns, or None if it is unknown. `preamble` is the text above the table."""
    if re.search(r"%\s*(OpenBCI|OBCI)", preamble):
        return _openbci_gui(columns, preamble)
    return _brainflow_board(columns, user_rate)
