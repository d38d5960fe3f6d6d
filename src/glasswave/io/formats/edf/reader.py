"""EDF, EDF+ and BDF: from the header, the records and the annotations to a file's contents."""

import re
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np

from glasswave.errors import listing, warn
from glasswave.io.decoding import decode
from glasswave.io.formats.edf.annotations import timeline
from glasswave.io.formats.edf.header import Header, Signal
from glasswave.io.formats.edf.records import scaled
from glasswave.io.formats.edf.status import is_scaled, is_status, restarts
from glasswave.io.recording import Channel, Contents
from glasswave.io.units import microvolts_per


def _text(field: bytes, path: Path) -> str:
    try:
        return field.decode()
    except UnicodeDecodeError:
        return field.decode("latin-1") if microvolts_per(field.decode("latin-1")) else decode(field, path)


def _channel(header: Header, signal: Signal) -> Channel:
    name, unit = _text(signal.label, header.path), _text(signal.unit, header.path)
    channel = Channel(name, header.rate(signal), signal.samples * header.count, unit)
    if not channel.samples:
        return replace(channel, reason="it has no samples", unreadable=True)
    if is_status(header, signal):
        return replace(channel, reason="a trigger channel", kind="stim")
    if signal.ranges is None:
        return replace(channel, reason="its header gives no valid range", unreadable=True)
    external = "an auxiliary channel" if header.is_bdf and re.fullmatch(r"EXG\d", name) else None
    return replace(channel, scale=microvolts_per(unit), reason=external)


def _pauses(header: Header, status: Signal, scaled_codes: bool) -> list[tuple[float, float]]:
    """Return a break for each pause. The file does not say how long a pause was, so its time runs on."""
    times = restarts(header, status, scaled_codes)
    if times:
        seconds = listing(f"{time:g}" for time in times)
        warn(f"{header.path}: Status marks a restart after a pause at {seconds} s. No window spans a pause.")
    return [(time, time) for time in times]


def read(path: Path, sfreq: float | None) -> Contents:
    header = Header(path)
    signals = [signal for signal in header.signals if not signal.holds_annotations]
    status = next((signal for signal in signals if is_status(header, signal)), None)
    scaled_codes = status is not None and is_scaled(header, status)

    def physical(indices: list[int], start: int, stop: int) -> np.ndarray:
        chosen = [signals[index] for index in indices]
        # BioSemi's bits mean something only as they are stored.
        maps = [(0.0, 1.0) if signal is status and not scaled_codes else signal.shift_and_gain for signal in chosen]
        return scaled(header, chosen, start, stop, maps)

    name = ("BDF" if header.is_bdf else "EDF") + "+" * (len(signals) < len(header.signals))
    annotations, breaks, zero = timeline(header)
    if status and not breaks:
        breaks = _pauses(header, status, scaled_codes)
    start = header.start and header.start + timedelta(seconds=zero)
    channels = [_channel(header, signal) for signal in signals]
    return Contents(name, channels, physical, annotations, breaks, start, files=(path,))
