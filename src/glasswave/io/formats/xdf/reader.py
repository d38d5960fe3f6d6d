"""Read the EEG stream of an XDF file, with the marker streams as annotations."""

from pathlib import Path
from typing import Any

import numpy as np

from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.channels.names import default_names, is_electrode
from glasswave.io.formats.shared.stated import as_text, stated_channels
from glasswave.io.formats.xdf.clock import Clock
from glasswave.io.formats.xdf.streams import XdfStream, list_streams, load_streams
from glasswave.io.recording import Annotation, Channel, Contents

# MNE-LSL gives a unit as its power of ten.
_UNIT_OF_POWER = {"0": "V", "-3": "mV", "-6": "µV"}


def _channel_field(stream: XdfStream, tag: str) -> list[str]:
    """Return a field of each channel's description, or empty strings unless exactly these channels are described."""
    values = [(channel.findtext(tag) or "").strip() for channel in stream.header.iterfind("desc/channels/channel")]
    return values if len(values) == stream.n_channels else [""] * stream.n_channels


def _is_marker_stream(stream: XdfStream) -> bool:
    if stream.header_text("channel_format") == "string":
        return True
    return not stream.rate and stream.header_text("type").lower().startswith(("marker", "event", "trigger", "stim"))


def _names_electrodes(stream: XdfStream) -> bool:
    """Return whether most of a stream's channels are named after electrodes."""
    return sum(map(is_electrode, _channel_field(stream, "label"))) > stream.n_channels / 2


def _choose_eeg_stream(path: Path, streams: list[XdfStream]) -> XdfStream:
    """Return the largest of the streams that are most likely to be EEG."""
    regular = [stream for stream in streams if stream.rate and stream.n_samples and not _is_marker_stream(stream)]
    # From the strongest evidence to the weakest.
    candidates = (
        [stream for stream in regular if stream.header_text("type").lower() == "eeg"]
        or [stream for stream in regular if _names_electrodes(stream)]
        or [stream for stream in regular if "eeg" in (stream.header_text("type") + stream.header_text("name")).lower()]
        or [stream for stream in regular if stream.header_text("type").lower() in ("", "exg", "signal", "data")]
    )
    if not candidates:
        summaries = [
            f"{stream.header_text('name')} ({stream.header_text('type')}, {stream.n_samples} samples)"
            for stream in streams
        ]
        raise GlasswaveError(
            f"{path} has no EEG stream with a regular rate. Its streams: {listing(summaries) or 'none'}. "
            "Record it with one."
        )
    chosen = max(candidates, key=lambda stream: stream.n_channels * stream.n_samples)
    others = [stream.header_text("name") for stream in candidates if stream is not chosen]
    if others:
        warn(
            f"{path} has several EEG streams. "
            f"The largest, {chosen.header_text('name')}, was read, and not {listing(others)}."
        )
    return chosen


def _channels(path: Path, stream: XdfStream, rate: float, n_samples: int) -> list[Channel]:
    """Return the channels of the EEG stream. A channel without a label is named by its number."""
    n_described = len(stream.header.findall("desc/channels/channel"))
    if n_described not in (0, stream.n_channels):
        warn(
            f"{path} describes {n_described} channels but holds {stream.n_channels}, "
            "so their names and units were not used."
        )
    labels = _channel_field(stream, "label")
    names = [label or default for label, default in zip(labels, default_names(stream.n_channels), strict=True)]
    units = [_UNIT_OF_POWER.get(unit, unit) for unit in _channel_field(stream, "unit")]
    return stated_channels(names, units, _channel_field(stream, "type"), rate, n_samples)


def _annotations(loaded_markers: list[dict[str, Any]], clock: Clock) -> list[Annotation]:
    """Return the markers as sorted annotations. The values of a marker with several channels are joined by a slash."""
    annotations = []
    for stream in loaded_markers:
        for stamp, values in zip(stream["time_stamps"], stream["time_series"], strict=True):
            texts = [as_text(value) for value in values]
            description = "/".join(text for text in texts if text)
            if description:
                annotations.append(Annotation(clock.seconds(stamp), 0.0, description))
    return sorted(annotations)


def read(path: Path, sfreq: float | None) -> Contents:
    """Return the contents of an XDF file. Any other stream of signals is listed as a channel that cannot be read."""
    streams = list_streams(path)
    eeg = _choose_eeg_stream(path, streams)
    markers = [stream for stream in streams if _is_marker_stream(stream) and stream.n_samples]
    loaded_eeg, *loaded_markers = load_streams([eeg, *markers])
    values = loaded_eeg["time_series"]  # (samples, channels)
    clock = Clock(loaded_eeg["time_stamps"], eeg.rate)
    if clock.rate != eeg.rate:
        warn(f"{path} states {eeg.rate:g} Hz, but its time stamps are at {clock.rate:g} Hz, which was used.")
    annotations = _annotations(loaded_markers, clock)
    channels = _channels(path, eeg, clock.rate, len(values))
    for stream in streams:
        if stream is not eeg and not _is_marker_stream(stream):
            reason = f"another stream, of type {stream.header_text('type') or 'unknown'}"
            channels.append(
                Channel(stream.header_text("name"), clock.rate, len(values), reason=reason, unreadable=True)
            )

    def read_samples(indices: list[int], start: int, stop: int) -> np.ndarray:
        return np.array(values[start:stop, indices].T, float, order="C")

    return Contents("XDF", channels, read_samples, annotations, clock.breaks)
