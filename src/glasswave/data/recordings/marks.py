"""Where an entry's annotations come from: the recording, a label file, or a trigger channel."""

from dataclasses import dataclass, replace

from glasswave.data.recordings.entries import Entry
from glasswave.errors import listing, warn
from glasswave.io.labels import triggers
from glasswave.io.labels.registry import read_annotations
from glasswave.io.labels.request import Request
from glasswave.io.labels.texts import is_missing
from glasswave.io.recording import Annotation
from glasswave.io.stream import Stream


def _warn_of_missing_labels(entry: Entry, marks: list[Annotation]) -> None:
    texts = [entry.label] if entry.label else [mark.description for mark in marks]
    if missing := [text for text in texts if is_missing(text)]:
        what = "its label is" if entry.label else f"{len(missing)} events are labelled"
        warn(
            f"{entry.path}: {what} {listing(sorted(set(missing)))}, which stands for a missing value. "
            "That is left out, unless data.labels names it."
        )


@dataclass(frozen=True)
class MarkReader:
    """The fields are the source's keys of the same names."""

    encoding: str | None = None
    stage_s: float | None = None
    label_column: str | None = None
    event_channel: str | None = None

    def _beside(self, entry: Entry, stream: Stream) -> list[Annotation] | None:
        if entry.marks is not None:
            return list(entry.marks)
        if entry.annotations is None:
            return None
        length_s = max((s.onset + (s.stop - s.start) / stream.sfreq for s in stream.stretches), default=0.0)
        request = Request(entry.path, stream.contents.start, length_s, self.encoding, self.stage_s, self.label_column)
        return read_annotations(entry.annotations, request)

    def read(self, entry: Entry, stream: Stream) -> tuple[list[Annotation], list[Annotation]]:
        """The annotations that give the labels; and those of every source, any of which may mark a time as bad."""
        beside = self._beside(entry, stream)
        every = [*stream.annotations, *(beside or ())]
        if self.event_channel is None:
            marks = stream.annotations if beside is None else beside
            _warn_of_missing_labels(entry, marks)
            return marks, every
        index = triggers.channel_index(stream, self.event_channel)
        stream.available[index] = replace(stream.available[index], reason="the trigger channel")
        stream.indices = [other for other in stream.indices if other != index]
        return triggers.read(stream, index), every
