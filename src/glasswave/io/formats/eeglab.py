"""EEGLAB: a `.set`, with or without an `.fdt`, continuous or in epochs."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.channels.names import default_names
from glasswave.io.formats.shared.companions import beside, missing, named_part
from glasswave.io.formats.shared.epochs import Epoch, from_epochs
from glasswave.io.formats.shared.stated import as_text, stated_channels, with_types
from glasswave.io.formats.shared.structs import field, load
from glasswave.io.formats.shared.through_mne import family, from_staged, with_companions
from glasswave.io.recording import Channel, Contents
from glasswave.io.timing import stated_rate


def _samples(path: Path, data: Any, shape: tuple[int, int, int]) -> np.ndarray:
    if not isinstance(data, str):
        if np.shape(data) not in (shape, tuple(size for size in shape if size != 1)):
            raise GlasswaveError(f"{path} states the shape {shape}, but holds {np.shape(data)}. Save it again.")
        return np.reshape(data, shape)
    if (file := named_part(path, data, ".fdt")) is None:
        raise missing(path, data)
    if file.suffix.lower() != ".fdt" or file.stat().st_size != 4 * np.prod(shape):
        raise GlasswaveError(f"{file} is not the .fdt of {shape} values that {path.name} states. Save both again.")
    return np.memmap(file, "<f4", "r", shape=shape, order="F")


def _events(path: Path, table: Any, trials: int, length: int, zero: float) -> list[list[str]]:
    """The events at each epoch's time zero, which is its sample `zero`. MNE would join their names to all others."""
    names, latencies, numbers = (field(table, key) for key in ("type", "latency", "epoch"))
    within: list[list[tuple[float, str]]] = [[] for _ in range(trials)]
    for index, (name, latency) in enumerate(zip(names, latencies, strict=True)):
        number = int(numbers[index]) - 1 if numbers else int((latency - 1) // length)
        if 0 <= number < trials and as_text(name) not in ("", "boundary"):
            within[number].append((abs(latency - 1 - number * length - zero), as_text(name)))
    events, others = [], set[str]()
    for found in within:
        own = [name for distance, name in found if distance < 1 or len(found) == 1]
        events.append(list(dict.fromkeys(own)))
        others |= {name for _, name in found if name not in own}
    if others:
        warn(f"{path}: each epoch is labelled by its event at time zero; left out: {listing(sorted(others))}.")
    return events


def _types(struct: dict[str, Any], count: int) -> list[str]:
    kinds = field(struct.get("chanlocs"), "type")
    return [as_text(kind) for kind in kinds] if len(kinds) == count else [""] * count


def _with_positions(channels: list[Channel], struct: dict[str, Any]) -> list[Channel]:
    """Return the channels with their electrodes' positions. EEGLAB's X points to the nose, and Y to the left ear."""
    axes = [field(struct.get("chanlocs"), axis) for axis in "XYZ"]
    if any(len(values) != len(channels) for values in axes):
        return channels
    placed = []
    for channel, *coordinates in zip(channels, *axes, strict=True):
        front, left, up = map(_coordinate, coordinates)
        is_known = np.isfinite([front, left, up]).all() and any((front, left, up))
        placed.append(replace(channel, position=(-left, front, up) if is_known else None))
    return placed


def _coordinate(value: Any) -> float:
    """Return the number, or NaN for the empty field of a channel without a position."""
    array = np.asarray(value)
    return float(array.item()) if array.size == 1 and array.dtype.kind in "fiu" else np.nan


def from_struct(path: Path, struct: dict[str, Any]) -> Contents:
    count, length, trials = (int(struct[key]) for key in ("nbchan", "pnts", "trials"))
    rate, tmin = stated_rate(path, float(struct["srate"]), None), float(struct["xmin"])
    data = _samples(path, struct["data"], (count, length, trials))
    names = [as_text(name) for name in field(struct.get("chanlocs"), "labels")] or default_names(count)
    if len(names) != count:
        raise GlasswaveError(f"{path} names {len(names)} channels, but holds {count}. Save it again.")
    channels = stated_channels(names, ["µV"] * count, _types(struct, count), rate, length * trials)
    channels = _with_positions(channels, struct)
    events = _events(path, struct.get("event"), trials, length, -tmin * rate)
    return from_epochs("EEGLAB", channels, [Epoch(data[..., n], tmin, events[n]) for n in range(trials)])


class _ForeignData(GlasswaveError):
    """The header names another recording's `.fdt`, as a renamed copy does."""


def _continuous(path: Path) -> Contents:
    def checked(file: Path, **options: Any) -> Any:
        raw = mne.io.read_raw_eeglab(file, **options)
        if Path(raw.filenames[0]).stem.lower() != path.stem.lower() and beside(path, ".fdt"):
            raise _ForeignData
        return raw

    try:
        return with_companions("EEGLAB", path, checked)
    except _ForeignData:
        return from_staged("EEGLAB", path, family(path), mne.io.read_raw_eeglab)


def _struct(path: Path, names: list[str] | None = None) -> dict[str, Any]:
    """Older files wrap all their fields in one variable."""
    variables = load(path, names)
    return variables.get("EEG", variables)


def read(path: Path, sfreq: float | None) -> Contents:
    try:
        contents = _continuous(path)
    except TypeError as error:
        if "number of trials" not in str(error):
            raise
        return from_struct(path, _struct(path))
    struct = _struct(path, ["EEG", "chanlocs"])
    # MNE makes EEG of every type that it does not know.
    types = _types(struct, len(contents.channels))
    # The file holds µV, which MNE turns into volts.
    channels = [replace(channel, unit="µV") if channel.scale else channel for channel in contents.channels]
    return replace(contents, channels=_with_positions(with_types(channels, types), struct))
