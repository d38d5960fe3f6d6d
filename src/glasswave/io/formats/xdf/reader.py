"""An XDF file's EEG stream, with its marker streams as annotations."""

from pathlib import Path

import numpy as np

from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.channels.names import default_names, is_electrode
from glasswave.io.formats.shared.stated import as_text, stated_channels
from glasswave.io.formats.xdf.clock import Clock
from glasswave.io.formats.xdf.streams import XdfStream, list_streams, load
from glasswave.io.recording import Annotation, Channel, Contents

# MNE-LSL gives a unit as its power of ten.
_POWERS = {"0": "V", "-3": "mV", "-6": "µV"}


def _described(stream: XdfStream, tag: str) -> list[str]:
    found = [(channel.findtext(tag) or "").strip() for channel in stream.header.iterfind("desc/channels/channel")]
    return found if len(found) == stream.width else [""] * stream.width


def _is_markers(stream: XdfStream) -> bool:
    if stream.text("channel_format") == "string":
        return True
    return not stream.rate and stream.text("type").lower().startswith(("marker", "event", "trigger", "stim"))


def _eeg(path: Path, streams: list[XdfStream]) -> XdfStream:
    regular = [stream for stream in streams if stream.rate and stream.samples and not _is_markers(stream)]
    found = (
        [stream for stream in regular if stream.text("type").lower() == "eeg"]
        or [stream for stream in regular if sum(map(is_electrode, _described(stream, "label"))) > stream.width / 2]
        or [stream for stream in regular if "eeg" in (stream.text("type") + stream.text("name")).lower()]
        or [stream for stream in regular if stream.text("type").lower() in ("", "exg", "signal", "data")]
    )
    if not found:
        there = listing(f"{s.text('name')} ({s.text('type')}, {s.samples} samples)" for s in streams) or "none"
        raise GlasswaveError(f"{path} has no EEG stream with a regular rate. Its streams: {there}. Record it with one.")
    chosen = max(found, key=lambda stream: stream.width * stream.samples)
    if others := [stream.text("name") for stream in found if stream is not chosen]:
        warn(
            f"{path} has several EEG streams. The largest, {chosen.text('name')}, was read, and not {listing(others)}."
        )
    return chosen


def _channels(path: Path, stream: XdfStream, rate: float, samples: int) -> list[Channel]:
    if (listed := len(stream.header.findall("desc/channels/channel"))) not in (0, stream.width):
        warn(f"{path} describes {listed} channels but holds {stream.width}, so their names and units were not used.")
    labels, units, kinds = (_described(stream, tag) for tag in ("label", "unit", "type"))
    names = [label or number for label, number in zip(labels, default_names(stream.width), strict=True)]
    return stated_channels(names, [_POWERS.get(unit, unit) for unit in units], kinds, rate, samples)


def read(path: Path, sfreq: float | None) -> Contents:
    streams = list_streams(path)
    eeg = _eeg(path, streams)
    markers = [stream for stream in streams if _is_markers(stream) and stream.samples]
    signal, *marked = load(path, [eeg, *markers])
    values, clock = signal["time_series"], Clock(signal["time_stamps"], eeg.rate)
    if clock.rate != eeg.rate:
        warn(f"{path} states {eeg.rate:g} Hz, but its time stamps are at {clock.rate:g} Hz, which was used.")
    annotations = [
        Annotation(clock.seconds(stamp), 0.0, text)
        for stream in marked
        for stamp, row in zip(stream["time_stamps"], stream["time_series"], strict=True)
        if (text := "/".join(filter(None, map(as_text, row))))
    ]
    channels = _channels(path, eeg, clock.rate, len(values))
    for other in streams:
        if other is not eeg and not _is_markers(other):
            reason = f"another stream, of type {other.text('type') or 'unknown'}"
            channels.append(Channel(other.text("name"), clock.rate, len(values), reason=reason, unreadable=True))

    def rows(indices: list[int], start: int, stop: int) -> np.ndarray:
        return np.array(values[start:stop, indices].T, float, order="C")

    return Contents("XDF", channels, rows, sorted(annotations), clock.breaks)
