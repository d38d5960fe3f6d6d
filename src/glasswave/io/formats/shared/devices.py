"""The columns of devices that export their samples without a header: OpenBCI's GUI, BrainFlow and Neurosity."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from glasswave.io.channels.value_evidence import counts_up, unix_tick

Columns = Sequence[np.ndarray | None]


class Device(NamedTuple):
    """`eeg` are the EEG's columns. Without `sure`, boards of the same width have sensors in some of them."""

    name: str
    eeg: range
    motion: range = range(0)
    rates: tuple[float, ...] = ()
    sure: bool = True


# By the column of the Unix time, which only a marker column follows.
_BOARDS = {
    5: Device("Muse 2016 or Enophone", range(1, 5), rates=(250, 256)),
    6: Device("Muse, BrainBit or Explore", range(1, 5), rates=(250, 256)),
    9: Device("PiEEG", range(1, 9), rates=(250,)),
    10: Device("Neurosity, BrainBit or Explore", range(1, 9), rates=(250, 256), sure=False),
    13: Device("Ganglion", range(1, 5), range(5, 8), (200,)),
    17: Device("Unicorn", range(8), range(8, 14), (250,)),
    19: Device("Galea", range(7, 17), rates=(250,)),
    22: Device("Cyton", range(1, 9), range(9, 12), (250, 1000)),
    23: Device("Ganglion with WiFi", range(1, 5), range(5, 8), (1600,)),
    27: Device("Galea", range(9, 25), rates=(250,)),
    30: Device("Cyton with Daisy", range(1, 17), range(17, 20), (125, 250, 1000)),
}


def _board(columns: Columns, given: float | None) -> Device | None:
    for position in range(max(0, len(columns) - 2), len(columns)):
        clock, board = columns[position], _BOARDS.get(position)
        if board is None or clock is None or not (tick := unix_tick(clock)):
            continue
        # Every board numbers its packets, Unicorn near the end.
        packets = columns[0 if board.eeg.start else position - 2]
        packets = None if packets is None else packets[~np.isinf(packets)]
        if packets is None or (packets % 1 > 0).any() or (packets < 0).any() or np.mean(np.diff(packets) >= 0) < 0.8:
            continue
        times = clock[np.isfinite(clock)]
        rate = given or (len(times) - 1) / ((times[-1] - times[0]) * tick)
        near = tuple(nominal for nominal in board.rates if abs(rate / nominal - 1) < 0.1)
        # The rate must bear the layout out where a live column would be lost to it.
        if near or board.motion:
            return board._replace(name=f"BrainFlow layout of {board.name}", rates=near)
    return None


def _openbci(columns: Columns, notes: str) -> Device | None:
    """A sample index, 4, 8 or 16 channels, then any accelerometer, auxiliary and clock columns."""
    first = next((n for n, column in enumerate(columns) if n and column is not None and not counts_up(column)), 1)
    room = sum(column is not None and not unix_tick(column) for column in columns[first:])
    stated = re.search(r"number of channels\W*(\d+)", notes, re.IGNORECASE)
    count = int(stated[1]) if stated else next((count for count in (16, 8, 4) if count <= room), 0)
    if not 0 < count <= room:
        return None
    return Device("OpenBCI GUI", range(first, first + count), range(first + count, first + min(room, count + 3)))


def recognise(columns: Columns, notes: str, given: float | None) -> Device | None:
    """`notes` is the text above the numbers."""
    return _openbci(columns, notes) if re.search(r"%\s*(OpenBCI|OBCI)", notes) else _board(columns, given)
