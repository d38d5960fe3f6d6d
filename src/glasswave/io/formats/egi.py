"""EGI's Net Station: simple binary `.raw` files, and `.mff` folders."""

import struct
from contextlib import redirect_stdout
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import mne
import numpy as np

from glasswave.errors import GlasswaveError
from glasswave.io.formats.shared.through_mne import from_mne, require, with_companions
from glasswave.io.recording import Annotation, Contents

_HEADER = struct.Struct(">i6hi5h")


def _mff(path: Path) -> Contents:
    require(path, "mffpy", "egi")
    for member in path.glob("*.xml"):
        # mffpy would expand them.
        if b"<!ENTITY" in member.read_bytes().replace(b"\0", b""):
            raise GlasswaveError(f"{member} declares XML entities, which are never read. Export the recording again.")
    zones = []

    def reader(folder: Path, **options: Any) -> Any:
        # mffpy prints remarks on optional files.
        with redirect_stdout(None):
            raw = mne.io.read_raw_egi(folder, **options)
        zones.append(datetime.strptime(raw.info["utc_offset"] or "+0000", "%z").utcoffset() or timedelta())
        return raw

    contents = with_companions("EGI", path, reader)

    def quietly(indices: list[int], start: int, stop: int) -> np.ndarray:
        with redirect_stdout(None):
            return contents.read(indices, start, stop)

    return replace(contents, read=quietly, start=contents.start and contents.start + zones[0])


def _events(contents: Contents) -> list[Annotation]:
    """Each event code has a channel that is 1 while it lasts. MNE would mark every such sample."""
    found = []
    for index, channel in enumerate(contents.channels):
        if channel.kind == "stim":
            on = contents.read([index], 0, channel.samples)[0] != 0
            for first, stop in np.flatnonzero(np.diff(on, prepend=False, append=False)).reshape(-1, 2).tolist():
                duration = (stop - first) / channel.sfreq if stop - first > 1 else 0.0
                found.append(Annotation(first / channel.sfreq, duration, channel.name.strip()))
    return sorted(found)


def read(path: Path, sfreq: float | None) -> Contents:
    if path.is_dir():
        return _mff(path)
    with path.open("rb") as file:
        version, *clock, ms, _, _, _, bits, span = _HEADER.unpack(file.read(_HEADER.size))
    if version % 2:
        raise GlasswaveError(f"{path} is segmented. Export it from Net Station as a continuous simple binary file.")
    contents = from_mne("EGI", path, lambda **options: mne.io.read_raw_egi(path, **options))
    channels = contents.channels
    if bits and span:
        # The header's range is in µV. Where MNE has taken it for volts, one step of the converter is that much.
        step = mne.io.read_raw_egi(path, verbose="error").info["chs"][0]["cal"]
        channels = [replace(own, unit="µV", scale=span / 2**bits / step) if own.scale else own for own in channels]
    # MNE would shift the clock by this computer's time zone.
    start = datetime(*clock).replace(microsecond=ms % 1000 * 1000)
    return replace(contents, channels=channels, annotations=_events(contents), start=start)
