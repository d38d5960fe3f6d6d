"""The annotation signals of EDF+ and BDF+: the events, and the onset of each record, which tells where gaps are."""

import re
from typing import NamedTuple

import numpy as np

from glasswave.errors import GlasswaveError, warn
from glasswave.io.decoding import decode
from glasswave.io.formats.edf.header import Header
from glasswave.io.formats.edf.records import signal_bytes
from glasswave.io.labels.texts import merged_over_channels
from glasswave.io.recording import Annotation

_SECONDS = rb"(?:\d{1,12}(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d{1,2})?"
_LIST = re.compile(rb" *([+-]?%b) *(?:\x15 *\+?(%b)? *)?\x14(.*)" % (_SECONDS, _SECONDS), re.DOTALL)
# Some writers put no NUL between a record's onset and the list that follows it.
_RUN_ON = re.compile(rb"(?<=\x14\x14)(?=[+-]%b[\x14\x15][^\x00])" % _SECONDS)


class Timeline(NamedTuple):
    """`zero` is the seconds from the header's start time to the first sample, from which all other times count."""

    annotations: list[Annotation]
    breaks: list[tuple[float, float]]
    zero: float


def _lists(content: bytes) -> tuple[list[tuple[float, float, list[bytes]]], bool]:
    """The onset, duration and texts of each list in one record of one signal, and whether anything else was there."""
    parts = [part for part in _RUN_ON.sub(b"\x00", content.rstrip(b"\x00 ")).split(b"\x00") if part.strip()]
    matches = [match for part in parts if (match := _LIST.fullmatch(part))]
    found = [
        (float(match[1].replace(b",", b".")), float((match[2] or b"0").replace(b",", b".")), match[3].split(b"\x14"))
        for match in matches
    ]
    return found, len(matches) < len(parts)


def timeline(header: Header) -> Timeline:
    events, damaged = [], False
    onsets = np.full(header.count, np.nan)
    for number, signal in enumerate(signal for signal in header.signals if signal.holds_annotations):
        for record, content in enumerate(signal_bytes(header, signal)):
            found, lost = _lists(content)
            damaged |= lost
            # A record's onset is its first list. Some continuous files leave it out and start with an event.
            if number == 0 and found and (header.discontinuous or not found[0][2][0]):
                onsets[record] = found[0][0]
            events += [(onset, duration, text) for onset, duration, texts in found for text in texts if text]
    if damaged:
        warn(f"{header.path} has damaged annotations, which were left out.")
    known = np.flatnonzero(~np.isnan(onsets))
    timed = header.duration and not all(signal.holds_annotations for signal in header.signals)
    if header.discontinuous and timed and not len(known) and header.count > 1:
        raise GlasswaveError(f"{header.path} says that it has gaps, but not where. Export it again.")
    # How far each record lies after where it would be without gaps.
    lags = onsets[known] - known * header.duration
    zero = float(lags[0]) if len(known) and header.duration else 0.0
    jumps = known[1:][np.abs(np.diff(lags)) > 1e-3].tolist() if header.discontinuous and timed else []
    annotations = (Annotation(onset - zero, duration, decode(text, header.path)) for onset, duration, text in events)
    return Timeline(
        sorted(merged_over_channels(annotations)),
        [(record * header.duration, float(onsets[record]) - zero) for record in jumps],
        zero,
    )
