"""Read the files of EGI's Net Station: simple binary `.raw` files, and `.mff` folders."""

import struct
from contextlib import redirect_stdout
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import mne
import numpy as np

from glasswave.errors import GlasswaveError
from glasswave.io.formats.shared.through_mne import from_mne, from_mne_any_case, require_package
from glasswave.io.recording import Annotation, Contents

# The version; year, month, day, hour, minute and second; milliseconds; rate, channels, gain, bits and range.
_RAW_HEADER = struct.Struct(">i6hi5h")


def _read_mff(path: Path) -> Contents:
    """Return the contents of an `.mff` folder, with its start in local time."""
    require_package(path, "mffpy", "egi")
    for member in path.glob("*.xml"):
        # mffpy would expand XML entities. Without its NULs, UTF-16 is searched too.
        if b"<!ENTITY" in member.read_bytes().replace(b"\0", b""):
            raise GlasswaveError(f"{member} declares XML entities, which are never read. Export the recording again.")
    utc_offset = timedelta()

    def read_raw(folder: Path, **options: Any) -> Any:
        nonlocal utc_offset
        # mffpy prints remarks on optional files.
        with redirect_stdout(None):
            raw = mne.io.read_raw_egi(folder, **options)
        utc_offset = datetime.strptime(raw.info["utc_offset"] or "+0000", "%z").utcoffset() or timedelta()
        return raw

    contents = from_mne_any_case("EGI", path, read_raw)

    def read_samples(indices: list[int], start: int, stop: int) -> np.ndarray:
        with redirect_stdout(None):
            return contents.read(indices, start, stop)

    start_time = contents.start + utc_offset if contents.start else None
    return replace(contents, read=read_samples, start=start_time)


def _events(contents: Contents) -> list[Annotation]:
    """Return an annotation for each pulse in the event channels, where MNE would make one for each sample of it.

    Each event code has a channel that is 1 while the event lasts.
    """
    events = []
    for index, channel in enumerate(contents.channels):
        if channel.kind != "stim":
            continue
        is_on = contents.read([index], 0, channel.samples)[0] != 0
        edges = np.flatnonzero(np.diff(is_on, prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2).tolist():
            duration = (stop - start) / channel.sfreq if stop - start > 1 else 0.0
            events.append(Annotation(start / channel.sfreq, duration, channel.name.strip()))
    return sorted(events)


def _read_simple_binary(path: Path) -> Contents:
    """Return the contents of a `.raw` file, with MNE's scale, events and start time corrected."""
    with path.open("rb") as file:
        fields = _RAW_HEADER.unpack(file.read(_RAW_HEADER.size))
    version, *date_and_time, milliseconds, _rate, _n_channels, _gain, n_bits, range_microvolts = fields
    if version % 2:
        raise GlasswaveError(f"{path} is segmented. Export it from Net Station as a continuous simple binary file.")
    contents = from_mne("EGI", path, mne.io.read_raw_egi)
    channels = contents.channels
    if n_bits and range_microvolts:
        # MNE may have taken the header's range for volts, so its calibration is replaced by the header's own.
        mne_step = mne.io.read_raw_egi(path, verbose="error").info["chs"][0]["cal"]
        scale = range_microvolts / 2**n_bits / mne_step
        channels = [replace(channel, unit="µV", scale=scale) if channel.scale else channel for channel in channels]
    # MNE would shift the clock by this computer's time zone.
    start_time = datetime(*date_and_time).replace(microsecond=milliseconds % 1000 * 1000)
    return replace(contents, channels=channels, annotations=_events(contents), start=start_time)


def read(path: Path, sfreq: float | None) -> Contents:
    return _read_mff(path) if path.is_dir() else _read_simple_binary(path)
