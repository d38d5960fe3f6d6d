"""Checking that the unit which a file states, or lacks, gives values that EEG can have."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from glasswave.errors import listing, warn
from glasswave.io.channels.value_evidence import typical_std
from glasswave.io.recording import Channel
from glasswave.io.units import microvolts_per

# The usual standard deviation of EEG lies well within this range, and a unit that is wrong by 1,000 puts it outside.
MIN_STD_UV, MAX_STD_UV = 0.1, 3000.0
# No EEG in µV has a standard deviation below this, and all EEG in volts does.
VOLT_LIKE = 5e-3
REMEDY = "name the unit with --unit, data.unit or unit="


def group_by_unit(channels: Sequence[Channel], skip: Container[int]) -> list[dict[int, Channel]]:
    """Return the EEG channels that state a voltage unit, by position, in a group for each unit."""
    groups: dict[str, dict[int, Channel]] = {}
    for index, channel in enumerate(channels):
        if channel.reason is None and channel.scale and index not in skip:
            groups.setdefault(channel.unit, {})[index] = channel
    return list(groups.values())


def corrected_units(
    path: Path,
    channels: Mapping[int, Channel],
    values: Mapping[int, np.ndarray],
    given_unit: str | None,
    sidecar_unit: str | None,
) -> dict[int, Channel]:
    """Warn if the channels' stated unit makes their values absurd, and return them in a unit that fits.

    Args:
        path: The file, for messages.
        channels: Channels that all state the same unit, by position.
        values: A sample of each channel's values as the file has them, by position.
        given_unit: The user's unit, which is tried first.
        sidecar_unit: The sidecar's unit, which is tried next.

    Returns:
        The corrected channels by position. It is empty if the stated unit is plausible, or no other unit fits.
    """
    stated = next(iter(channels.values())).unit
    stds_uv = [typical_std(values[index]) * (channel.scale or 1) for index, channel in channels.items()]
    stds_uv = [std for std in stds_uv if std != 0]
    if not stds_uv:
        return {}
    std_uv = float(np.median(stds_uv))
    if MIN_STD_UV <= std_uv <= MAX_STD_UV:
        return {}
    problem = (
        f"{path} states the unit {stated} for {listing(channel.name for channel in channels.values())}, by which the "
        f"signal varies by {std_uv:.3g} µV, as no EEG does."
    )
    for unit in (given_unit, sidecar_unit):
        if not unit:
            continue
        factor = (microvolts_per(unit) or 0) / (microvolts_per(stated) or 1)
        if MIN_STD_UV <= std_uv * factor <= MAX_STD_UV:
            warn(f"{problem} It was read as {unit} instead.")
            return {
                index: replace(channel, unit=f"{unit}, not {stated}", scale=(channel.scale or 1) * factor)
                for index, channel in channels.items()
            }
    warn(f"{problem} It was read as stated. If that is wrong, {REMEDY}.")
    return {}


def warn_of_missing_unit(path: Path, file_format: str, names: Sequence[str], values: np.ndarray) -> None:
    """Warn that channels without a unit are read as µV, if their `values` look like volts or the format has units."""
    values = values[np.isfinite(values)]
    if len(values) and 0 < values.std() < VOLT_LIKE:
        warn(f"{path} names no unit, and was read as µV, but its values look like volts. If so, {REMEDY}.")
    elif file_format.startswith(("EDF", "BDF")):
        warn(f"{path} names no voltage unit for {listing(names)}; read as µV. If that is wrong, {REMEDY}.")
