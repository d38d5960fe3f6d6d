"""EDF, EDF+ and BDF: from the header, the records and the annotations to a file's contents."""

import re
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np

from glasswave.io.decoding import decode
from glasswave.io.formats.edf.annotations import timeline
from glasswave.io.formats.edf.header import Header, Signal
from glasswave.io.formats.edf.records import scaled
from glasswave.io.recording import Channel, Contents
from glasswave.io.units import microvolts_per


def _text(field: bytes, path: Path) -> str:
    try:
        return field.decode()
    except UnicodeDecodeError:
        return field.decode("latin-1") if microvolts_per(field.decode("latin-1")) else decode(field, path)


def _is_status(header: Header, signal: Signal) -> bool:
    """BioSemi's trigger channel, whose bits mean something only as they are stored."""
    return header.is_bdf and signal.label.lower() == b"status"


def _channel(header: Header, signal: Signal) -> Channel:
    name, unit = _text(signal.label, header.path), _text(signal.unit, header.path)
    channel = Channel(name, signal.samples / header.duration, signal.samples * header.count, unit)
    if not channel.samples:
        return replace(channel, reason="it has no samples", unreadable=True)
    if _is_status(header, signal):
        return replace(channel, reason="a trigger channel", kind="stim")
    if signal.ranges is None:
        return replace(channel, reason="its header gives no valid range", unreadable=True)
    external = "an auxiliary channel" if header.is_bdf and re.fullmatch(r"EXG\d", name) else None
    return replace(channel, scale=microvolts_per(unit), reason=external)


def _shift_and_gain(header: Header, signal: Signal) -> tuple[float, float]:
    if not signal.ranges or _is_status(header, signal):
        return 0.0, 1.0
    low, high, first, last = signal.ranges
    gain = (high - low) / (last - first)
    return high / gain - last, gain


def read(path: Path, sfreq: float | None) -> Contents:
    header = Header(path)
    signals = [signal for signal in header.signals if not signal.holds_annotations]

    def physical(indices: list[int], start: int, stop: int) -> np.ndarray:
        chosen = [signals[index] for index in indices]
        return scaled(header, chosen, start, stop, [_shift_and_gain(header, signal) for signal in chosen])

    name = ("BDF" if header.is_bdf else "EDF") + "+" * (len(signals) < len(header.signals))
    annotations, breaks, zero = timeline(header)
    start = header.start and header.start + timedelta(seconds=zero)
    channels = [_channel(header, signal) for signal in signals]
    return Contents(name, channels, physical, annotations, breaks, start, files=(path,))
