"""From the columns of a table or an array to channels."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from glasswave.errors import GlasswaveError
from glasswave.io.channels.names import default_names, is_electrode, non_eeg_kind
from glasswave.io.channels.value_evidence import COUNTER, counts_up, unix_tick
from glasswave.io.formats.shared.devices import Device, recognise
from glasswave.io.recording import Channel, Contents
from glasswave.io.timing import ASK, from_times, stated_rate
from glasswave.io.units import microvolts_per, split_unit

PROBE_ROWS = 4096


def _unnamed(columns: Sequence[np.ndarray | None], has_rate: bool) -> list[str]:
    """Names for a table without any. Unix times are its clock, and so is a first column that rises in even steps."""
    names, numbers = [], iter(default_names(len(columns)))
    for position, column in enumerate(columns):
        if column is None:
            names.append(f"column {position + 1}")
        elif len(columns) > 1 and unix_tick(np.asarray(column[:PROBE_ROWS], dtype=float)):
            names.append("timestamp" if position else "time")
        elif len(columns) > 1 and counts_up(column[:PROBE_ROWS]):
            is_time = position == 0 and (column[1] - column[0] != 1 or not has_rate)
            names.append("time" if is_time else f"counter {position + 1}")
        else:
            names.append(next(numbers))
    # A counter is the clock only for want of a better one.
    if "timestamp" in names and (first := columns[0]) is not None and names[0] == "time" and first[1] - first[0] == 1:
        names[0] = "counter 1"
    return names


def from_device(
    device: Device, path: Path, columns: Sequence[np.ndarray | None], stated: float | None, given: float | None
) -> Contents:
    """The EEG is numbered, not named, as only the user knows where the electrodes were."""
    headings = []
    for position, column in enumerate(columns):
        if position in device.eeg:
            headings.append(f"ch{position - device.eeg.start + 1}")
        elif position in device.motion:
            headings.append(f"motion {position - device.motion.start + 1}")
        elif column is not None and unix_tick(column):
            headings.append("timestamp")
        else:
            headings.append(f"{'other' if position else 'counter'} {position + 1}")
    rate = stated or given or (float(device.rates[0]) if len(device.rates) == 1 else None)
    contents = from_columns(device.name, path, headings, columns, rate, given)
    sure = device.eeg if device.sure else range(0)
    channels = [replace(c, kind="eeg") if n in sure else c for n, c in enumerate(contents.channels)]
    return replace(contents, channels=channels)


def from_columns(
    name: str,
    path: Path,
    headings: list[str] | None,
    columns: Sequence[np.ndarray | None],
    stated: float | None,
    given: float | None,
    nominal: Collection[str] = (),
) -> Contents:
    """A column is None where it holds text. `stated` is the rate in the file's header, and `given` the user's."""
    if not headings:
        if device := recognise(columns, "", given):
            return from_device(device, path, columns, stated, given)
        headings = _unnamed(columns, bool(stated or given))
        # A clock that was only guessed at shows the gaps, but does not overrule the user.
        stated = stated or (given if "timestamp" in headings else None)
    samples = max((len(column) for column in columns if column is not None), default=0)
    rate = None if stated is None else stated_rate(path, stated, given)
    gaps: list[tuple[int, float]] = []
    for heading, column in zip(headings, columns, strict=True):
        if column is not None and non_eeg_kind(heading) == "a time column":
            measured, gaps = from_times(path, heading, np.asarray(column, dtype=float), rate, given)
            if measured is not None:
                rate = measured
                break
    if (rate := rate or given) is None:
        raise GlasswaveError(f"{path} has neither a sampling rate nor a time column, so its rate is unknown. {ASK}")
    channels = []
    for heading, column in zip(headings, columns, strict=True):
        label, unit = split_unit(heading)
        if column is None:
            channels.append(Channel(label, rate, samples, reason="text, not numbers", unreadable=True))
            continue
        suspect = len(columns) > 1 and not is_electrode(label) and not non_eeg_kind(label)
        reason = COUNTER if suspect and counts_up(column[:PROBE_ROWS]) else None
        reason = "declared to hold labels" if heading in nominal else reason
        channels.append(Channel(label, rate, samples, unit, microvolts_per(unit), reason))

    def read(indices: list[int], start: int, stop: int) -> np.ndarray:
        return np.array([column[start:stop] for i in indices if (column := columns[i]) is not None], dtype=float)

    return Contents(name, channels, read, breaks=[(row / rate, onset) for row, onset in gaps])
