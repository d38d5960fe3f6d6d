"""Read EDF, EDF+ and BDF, by joining the header, the records and the annotations into a file's contents."""

import re
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np

from glasswave.errors import listing, warn
from glasswave.io.decoding import decode
from glasswave.io.formats.edf.annotations import read_timeline
from glasswave.io.formats.edf.header import Header, Signal
from glasswave.io.formats.edf.prefiltering import stated_filters
from glasswave.io.formats.edf.records import read_calibrated
from glasswave.io.formats.edf.status import is_scaled, is_status, restart_times
from glasswave.io.recording import Channel, Contents
from glasswave.io.units import microvolts_per


def _decode_field(field: bytes, path: Path) -> str:
    """Return a header field as text. One that is no UTF-8 is most often µV in Latin-1."""
    try:
        return field.decode()
    except UnicodeDecodeError:
        as_latin1 = field.decode("latin-1")
        return as_latin1 if microvolts_per(as_latin1) else decode(field, path)


def _channel(header: Header, signal: Signal) -> Channel:
    """Return a signal as a channel, with a reason if the header shows that it is no usable EEG."""
    name = _decode_field(signal.label, header.path)
    unit = _decode_field(signal.unit, header.path)
    channel = Channel(name, header.rate(signal), signal.samples_per_record * header.n_records, unit)
    if not channel.samples:
        return replace(channel, reason="it has no samples", unreadable=True)
    if is_status(header, signal):
        return replace(channel, reason="a trigger channel", kind="stim")
    if signal.ranges is None:
        return replace(channel, reason="its header gives no valid range", unreadable=True)
    reason = "an auxiliary channel" if header.is_bdf and re.fullmatch(r"EXG\d", name) else None
    return replace(channel, scale=microvolts_per(unit), reason=reason, filters=stated_filters(signal.prefiltering))


def _pauses(header: Header, status: Signal, scaled_codes: bool) -> list[tuple[float, float]]:
    """Return a break for each pause. The file does not say how long a pause was, so its time runs on."""
    times = restart_times(header, status, scaled_codes)
    if times:
        seconds = listing(f"{time:g}" for time in times)
        warn(f"{header.path}: Status marks a restart after a pause at {seconds} s. No window spans a pause.")
    return [(time, time) for time in times]


def read(path: Path, sfreq: float | None) -> Contents:
    """Return the contents of an EDF or BDF file. The samples stay on disk until they are asked for."""
    header = Header(path)
    signals = [signal for signal in header.signals if not signal.holds_annotations]
    status = next((signal for signal in signals if is_status(header, signal)), None)
    scaled_codes = status is not None and is_scaled(header, status)

    def calibration(signal: Signal) -> tuple[float, float]:
        # BioSemi's bits mean something only as they are stored.
        return (0.0, 1.0) if signal is status and not scaled_codes else signal.shift_and_gain

    def read_samples(indices: list[int], start: int, stop: int) -> np.ndarray:
        selected = [signals[index] for index in indices]
        calibrations = [calibration(signal) for signal in selected]
        return read_calibrated(header, selected, start, stop, calibrations)

    format_name = "BDF" if header.is_bdf else "EDF"
    if any(signal.holds_annotations for signal in header.signals):
        format_name += "+"
    annotations, breaks, start_offset = read_timeline(header)
    if status and not breaks:
        breaks = _pauses(header, status, scaled_codes)
    start_time = header.start
    if start_time is not None:
        start_time += timedelta(seconds=start_offset)
    channels = [_channel(header, signal) for signal in signals]
    return Contents(format_name, channels, read_samples, annotations, breaks, start_time, files=(path,))
