"""Whether the unit that a file states, or lacks, gives values that EEG can have."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from glasswave.errors import listing, warn
from glasswave.io.channels.value_evidence import spread
from glasswave.io.recording import Channel
from glasswave.io.units import microvolts_per

# The usual standard deviation of EEG lies well within these µV, and a unit that is wrong by 1,000 puts it outside.
SMALLEST, LARGEST = 0.1, 3000.0
REMEDY = "name the unit with --unit, data.unit or unit="


def checked_units(
    path: Path,
    channels: Mapping[int, Channel],
    values: Mapping[int, np.ndarray],
    given: str | None,
    sidecar: str | None,
) -> dict[int, Channel]:
    """Channels of one stated unit. If it is absurd, they come back in the given or the sidecar's unit, if that fits."""
    stated = next(iter(channels.values())).unit
    sizes = [size for index, channel in channels.items() if (size := spread(values[index]) * (channel.scale or 1))]
    if not sizes or SMALLEST <= (size := float(np.median(sizes))) <= LARGEST:
        return {}
    problem = (
        f"{path} states the unit {stated} for {listing(channel.name for channel in channels.values())}, by which the "
        f"signal varies by {size:.3g} µV, as no EEG does."
    )
    for unit in filter(None, (given, sidecar)):
        factor = (microvolts_per(unit) or 0) / (microvolts_per(stated) or 1)
        if SMALLEST <= size * factor <= LARGEST:
            warn(f"{problem} It was read as {unit} instead.")
            return {
                index: replace(channel, unit=f"{unit}, not {stated}", scale=(channel.scale or 1) * factor)
                for index, channel in channels.items()
            }
    warn(f"{problem} It was read as stated. If that is wrong, {REMEDY}.")
    return {}
