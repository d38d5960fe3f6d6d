"""Parse the annotation signals of EDF+ and BDF+.

They hold time-stamped annotation lists (TALs). These give the events, and the onset of each record, which shows gaps.
"""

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
# An onset, then 0x15 and a duration if there is one, then 0x14 and the texts.
_TAL = re.compile(rb" *([+-]?%b) *(?:\x15 *\+?(%b)? *)?\x14(.*)" % (_SECONDS, _SECONDS), re.DOTALL)
# Some writers put no NUL between a record's onset and the list that follows it.
_MISSING_NUL = re.compile(rb"(?<=\x14\x14)(?=[+-]%b[\x14\x15][^\x00])" % _SECONDS)


class Timeline(NamedTuple):
    """The events and gaps of a file, in seconds from its first sample.

    Attributes:
        annotations: The events, sorted by onset.
        breaks: The gaps, as in `Contents`.
        start_offset: The seconds from the header's start time to the first sample.
    """

    annotations: list[Annotation]
    breaks: list[tuple[float, float]]
    start_offset: float


class _AnnotationList(NamedTuple):
    """One TAL. Its onset counts from the header's start time."""

    onset: float
    duration: float
    texts: list[bytes]


def _parse_lists(content: bytes) -> tuple[list[_AnnotationList], bool]:
    """Return the annotation lists in one record of one signal, and whether any part of the record was unreadable."""
    lists = []
    is_damaged = False
    content = _MISSING_NUL.sub(b"\x00", content.rstrip(b"\x00 "))
    for part in content.split(b"\x00"):
        if match := _TAL.fullmatch(part):
            onset = float(match[1].replace(b",", b"."))
            duration = float(match[2].replace(b",", b".")) if match[2] else 0.0
            lists.append(_AnnotationList(onset, duration, match[3].split(b"\x14")))
        elif part.strip():
            is_damaged = True
    return lists, is_damaged


def _events_and_record_onsets(header: Header) -> tuple[list[tuple[float, float, bytes]], np.ndarray]:
    """Return the onset, duration and text of each event, and the onset of each record, NaN where none is stated."""
    events = []
    record_onsets = np.full(header.n_records, np.nan)
    any_damaged = False
    annotation_signals = [signal for signal in header.signals if signal.holds_annotations]
    for signal_index, signal in enumerate(annotation_signals):
        for record, content in enumerate(signal_bytes(header, signal)):
            lists, is_damaged = _parse_lists(content)
            any_damaged |= is_damaged
            # The first list gives the record's onset. Some continuous files leave it out and start with an event.
            if signal_index == 0 and lists and (header.discontinuous or not lists[0].texts[0]):
                record_onsets[record] = lists[0].onset
            for onset, duration, texts in lists:
                events += [(onset, duration, text) for text in texts if text]
    if any_damaged:
        warn(f"{header.path} has damaged annotations, which were left out.")
    return events, record_onsets


def read_timeline(header: Header) -> Timeline:
    """Return the events and gaps in a file's annotation signals. A file without such signals has neither."""
    events, record_onsets = _events_and_record_onsets(header)
    timed_records = np.flatnonzero(~np.isnan(record_onsets))
    # How far each record lies after where it would be without gaps.
    lags = record_onsets[timed_records] - timed_records * header.record_seconds
    start_offset = float(lags[0]) if len(timed_records) and header.record_seconds else 0.0

    breaks = []
    has_data_signals = not all(signal.holds_annotations for signal in header.signals)
    if header.discontinuous and has_data_signals:
        if len(timed_records) == 0 and header.n_records > 1:
            raise GlasswaveError(f"{header.path} says that it has gaps, but not where. Export it again.")
        follows_gap = np.abs(np.diff(lags)) > 1e-3
        for record in timed_records[1:][follows_gap].tolist():
            breaks.append((record * header.record_seconds, float(record_onsets[record]) - start_offset))

    annotations = (
        Annotation(onset - start_offset, duration, decode(text, header.path)) for onset, duration, text in events
    )
    return Timeline(sorted(merged_over_channels(annotations)), breaks, start_offset)
