"""Read EEGLAB's `.set`, with or without an `.fdt`. MNE reads continuous files; files of epochs are read here."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.channels.names import default_names
from glasswave.io.formats.shared.companions import find_companion, find_sibling, missing_companion_error
from glasswave.io.formats.shared.epochs import Epoch, from_epochs
from glasswave.io.formats.shared.stated import as_text, stated_channels, with_types
from glasswave.io.formats.shared.structs import field_values, load_mat
from glasswave.io.formats.shared.through_mne import from_mne_any_case, from_staged, sibling_spellings
from glasswave.io.recording import Channel, Contents
from glasswave.io.timing import stated_rate


def _epoch_samples(path: Path, data: Any, shape: tuple[int, int, int]) -> np.ndarray:
    """Return the signal in `shape`, `(channels, samples, epochs)`. `data` is the array itself, or an `.fdt`'s name."""
    if not isinstance(data, str):
        squeezed_shape = tuple(size for size in shape if size != 1)
        if np.shape(data) not in (shape, squeezed_shape):
            raise GlasswaveError(f"{path} states the shape {shape}, but holds {np.shape(data)}. Save it again.")
        return np.reshape(data, shape)
    file = find_companion(path, data, ".fdt")
    if file is None:
        raise missing_companion_error(path, data)
    if file.suffix.lower() != ".fdt" or file.stat().st_size != 4 * np.prod(shape):
        raise GlasswaveError(f"{file} is not the .fdt of {shape} values that {path.name} states. Save both again.")
    return np.memmap(file, "<f4", "r", shape=shape, order="F")


def _events_by_epoch(events: Any, n_epochs: int, epoch_samples: int) -> list[list[tuple[float, str]]]:
    """Return the events within each epoch, each as its sample in the epoch and its name."""
    types = field_values(events, "type")
    latencies = field_values(events, "latency")
    epoch_numbers = field_values(events, "epoch")
    by_epoch: list[list[tuple[float, str]]] = [[] for _ in range(n_epochs)]
    for index, (event_type, latency) in enumerate(zip(types, latencies, strict=True)):
        # EEGLAB counts from 1, and its latencies run on through all epochs.
        sample = latency - 1
        epoch = int(epoch_numbers[index]) - 1 if epoch_numbers else int(sample // epoch_samples)
        name = as_text(event_type)
        if 0 <= epoch < n_epochs and name not in ("", "boundary"):
            by_epoch[epoch].append((sample - epoch * epoch_samples, name))
    return by_epoch


def _epoch_labels(path: Path, events_by_epoch: list[list[tuple[float, str]]], zero_sample: float) -> list[list[str]]:
    """Return for each epoch the names of its events at time zero, or the name of its only event.

    MNE is not used for this, as it joins the names of all events in an epoch into one.
    """
    labels = []
    left_out: set[str] = set()
    for events in events_by_epoch:
        names = [name for sample, name in events if abs(sample - zero_sample) < 1 or len(events) == 1]
        labels.append(list(dict.fromkeys(names)))
        left_out.update(name for _, name in events if name not in names)
    if left_out:
        warn(f"{path}: each epoch is labelled by its event at time zero; left out: {listing(sorted(left_out))}.")
    return labels


def _channel_types(struct: dict[str, Any], n_channels: int) -> list[str]:
    types = field_values(struct.get("chanlocs"), "type")
    return [as_text(kind) for kind in types] if len(types) == n_channels else [""] * n_channels


def _coordinate(value: Any) -> float:
    """Return the number, or NaN for the empty field of a channel without a position."""
    array = np.asarray(value)
    return float(array.item()) if array.size == 1 and array.dtype.kind in "fiu" else np.nan


def _with_positions(channels: list[Channel], struct: dict[str, Any]) -> list[Channel]:
    """Return the channels with their electrodes' positions. EEGLAB's X points to the nose, and Y to the left ear."""
    axes = [field_values(struct.get("chanlocs"), axis) for axis in "XYZ"]
    if any(len(values) != len(channels) for values in axes):
        return channels
    placed = []
    for channel, *coordinates in zip(channels, *axes, strict=True):
        front, left, up = map(_coordinate, coordinates)
        is_known = np.isfinite([front, left, up]).all() and any((front, left, up))
        placed.append(replace(channel, position=(-left, front, up) if is_known else None))
    return placed


def from_struct(path: Path, struct: dict[str, Any]) -> Contents:
    """Return the contents of an EEGLAB struct that holds epochs."""
    n_channels = int(struct["nbchan"])
    epoch_samples = int(struct["pnts"])
    n_epochs = int(struct["trials"])
    rate = stated_rate(path, float(struct["srate"]), None)
    tmin = float(struct["xmin"])
    data = _epoch_samples(path, struct["data"], (n_channels, epoch_samples, n_epochs))

    names = [as_text(name) for name in field_values(struct.get("chanlocs"), "labels")] or default_names(n_channels)
    if len(names) != n_channels:
        raise GlasswaveError(f"{path} names {len(names)} channels, but holds {n_channels}. Save it again.")
    types = _channel_types(struct, n_channels)
    channels = stated_channels(names, ["µV"] * n_channels, types, rate, epoch_samples * n_epochs)
    channels = _with_positions(channels, struct)

    events = _events_by_epoch(struct.get("event"), n_epochs, epoch_samples)
    labels = _epoch_labels(path, events, zero_sample=-tmin * rate)
    epochs = [Epoch(data[..., index], tmin, labels[index]) for index in range(n_epochs)]
    return from_epochs("EEGLAB", channels, epochs)


class _OtherRecordingsData(GlasswaveError):
    """The header names another recording's `.fdt`, as a renamed copy does."""


def _read_continuous(path: Path) -> Contents:
    """Read a continuous file through MNE. An `.fdt` with the file's stem takes precedence over the one it names."""

    def read_raw(file: Path, **options: Any) -> Any:
        raw = mne.io.read_raw_eeglab(file, **options)
        if Path(raw.filenames[0]).stem.lower() != path.stem.lower() and find_sibling(path, ".fdt"):
            raise _OtherRecordingsData
        return raw

    try:
        return from_mne_any_case("EEGLAB", path, read_raw)
    except _OtherRecordingsData:
        # In a folder without the named file, MNE falls back on the one with the header's stem.
        return from_staged("EEGLAB", path, sibling_spellings(path), mne.io.read_raw_eeglab)


def _load_struct(path: Path, names: list[str] | None = None) -> dict[str, Any]:
    """Return the fields of a `.set`. Older versions of EEGLAB wrap them all in one variable, `EEG`."""
    variables = load_mat(path, names)
    return variables.get("EEG", variables)


def read(path: Path, sfreq: float | None) -> Contents:
    """Return the contents of a `.set`, whether it is continuous or holds epochs."""
    try:
        contents = _read_continuous(path)
    except TypeError as error:
        # This is how MNE refuses a file of epochs.
        if "number of trials" not in str(error):
            raise
        return from_struct(path, _load_struct(path))
    struct = _load_struct(path, ["EEG", "chanlocs"])
    # The file holds µV, which MNE turns into volts.
    channels = [replace(channel, unit="µV") if channel.scale else channel for channel in contents.channels]
    # MNE makes EEG of every type that it does not know.
    channels = with_types(channels, _channel_types(struct, len(channels)))
    return replace(contents, channels=_with_positions(channels, struct))
