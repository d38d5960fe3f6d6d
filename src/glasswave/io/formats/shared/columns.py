"""Turn the columns of a table or an array into channels, and find their sampling rate."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from glasswave.errors import GlasswaveError
from glasswave.io.channels.names import default_names, is_electrode, non_eeg_kind
from glasswave.io.channels.value_evidence import COUNTER, counts_up, unix_tick
from glasswave.io.formats.shared.devices import Columns, Device, recognise_device
from glasswave.io.recording import Channel, Contents
from glasswave.io.timing import ASK, rate_and_gaps, stated_rate
from glasswave.io.units import microvolts_per, split_unit

# This many rows of a column are enough to tell whether it is a counter or a clock.
PROBE_ROWS = 4096


def _default_headings(columns: Columns, has_rate: bool) -> list[str]:
    """Return headings for a table that has none.

    A column of Unix times is taken for the table's clock, and so is a first column that rises in even steps.
    """
    headings = []
    channel_names = iter(default_names(len(columns)))
    for position, column in enumerate(columns):
        if column is None:
            headings.append(f"column {position + 1}")
        elif len(columns) > 1 and unix_tick(np.asarray(column[:PROBE_ROWS], dtype=float)):
            headings.append("time" if position == 0 else "timestamp")
        elif len(columns) > 1 and counts_up(column[:PROBE_ROWS]):
            is_time = position == 0 and (column[1] - column[0] != 1 or not has_rate)
            headings.append("time" if is_time else f"counter {position + 1}")
        else:
            headings.append(next(channel_names))
    # A counter serves as the clock only if there are no Unix times.
    if "timestamp" in headings and headings[0] == "time":
        first_column = columns[0]
        if first_column is not None and first_column[1] - first_column[0] == 1:
            headings[0] = "counter 1"
    return headings


def _device_headings(device: Device, columns: Columns) -> list[str]:
    """Return headings for a device's columns. The EEG is numbered, as only the user knows where the electrodes were."""
    headings = []
    for position, column in enumerate(columns):
        if position in device.eeg:
            headings.append(f"ch{position - device.eeg.start + 1}")
        elif position in device.motion:
            headings.append(f"motion {position - device.motion.start + 1}")
        elif column is not None and unix_tick(column):
            headings.append("timestamp")
        elif position == 0:
            headings.append("counter 1")
        else:
            headings.append(f"other {position + 1}")
    return headings


def from_device(
    device: Device, path: Path, columns: Columns, file_rate: float | None, user_rate: float | None
) -> Contents:
    """Return the contents of a recognised device's export. The other arguments are those of `from_columns`."""
    device_rate = float(device.rates[0]) if len(device.rates) == 1 else None
    rate = file_rate or user_rate or device_rate
    contents = from_columns(device.name, path, _device_headings(device, columns), columns, rate, user_rate)
    channels = list(contents.channels)
    for position, channel in enumerate(channels):
        if device.eeg_is_certain and position in device.eeg:
            channels[position] = replace(channel, kind="eeg")
    return replace(contents, channels=channels)


def _rate_and_gaps(
    path: Path, headings: list[str], columns: Columns, file_rate: float | None, user_rate: float | None
) -> tuple[float, list[tuple[int, float]]]:
    """Return the sampling rate, and for each gap in the time column the row after it and that row's time."""
    rate = None if file_rate is None else stated_rate(path, file_rate, user_rate)
    gaps: list[tuple[int, float]] = []
    for heading, column in zip(headings, columns, strict=True):
        if column is not None and non_eeg_kind(heading) == "a time column":
            measured_rate, gaps = rate_and_gaps(path, heading, np.asarray(column, dtype=float), rate, user_rate)
            if measured_rate is not None:
                rate = measured_rate
                break
    rate = rate or user_rate
    if rate is None:
        raise GlasswaveError(f"{path} has neither a sampling rate nor a time column, so its rate is unknown. {ASK}")
    return rate, gaps


def _channels(headings: list[str], columns: Columns, rate: float, label_columns: Collection[str]) -> list[Channel]:
    """Return a channel for each column. Text, labels and counters get the reason why they are no EEG."""
    n_samples = max((len(column) for column in columns if column is not None), default=0)
    channels = []
    for heading, column in zip(headings, columns, strict=True):
        name, unit = split_unit(heading)
        if column is None:
            channels.append(Channel(name, rate, n_samples, reason="text, not numbers", unreadable=True))
            continue
        may_be_counter = len(columns) > 1 and not is_electrode(name) and not non_eeg_kind(name)
        reason = None
        if may_be_counter and counts_up(column[:PROBE_ROWS]):
            reason = COUNTER
        if heading in label_columns:
            reason = "declared to hold labels"
        channels.append(Channel(name, rate, n_samples, unit, microvolts_per(unit), reason))
    return channels


def from_columns(
    format_name: str,
    path: Path,
    headings: list[str] | None,
    columns: Columns,
    file_rate: float | None,
    user_rate: float | None,
    label_columns: Collection[str] = (),
) -> Contents:
    """Return the contents of a recording that has a channel in each column.

    Args:
        format_name: The name of the file's format, as users see it.
        path: The file, for messages.
        headings: Each column's name, which may include a unit. None if the file names no columns.
        columns: Each column's values, `(samples,)`, or None for a column of text.
        file_rate: The sampling rate that the file states, if any.
        user_rate: The sampling rate that the user gave, if any.
        label_columns: The headings of the columns that the file declares to hold labels.
    """
    if not headings:
        if device := recognise_device(columns, "", user_rate):
            return from_device(device, path, columns, file_rate, user_rate)
        headings = _default_headings(columns, has_rate=bool(file_rate or user_rate))
        # A clock that was only guessed at shows the gaps, but does not overrule the user.
        if not file_rate:
            file_rate = user_rate if "timestamp" in headings else None
    rate, gaps = _rate_and_gaps(path, headings, columns, file_rate, user_rate)
    channels = _channels(headings, columns, rate, label_columns)

    def read_samples(indices: list[int], start: int, stop: int) -> np.ndarray:
        selected = [columns[index] for index in indices]
        return np.array([column[start:stop] for column in selected if column is not None], dtype=float)

    breaks = [(row / rate, onset) for row, onset in gaps]
    return Contents(format_name, channels, read_samples, breaks=breaks)
