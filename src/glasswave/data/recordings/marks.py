"""Where an entry's annotations come from: the recording, a label file, or a trigger channel."""

from dataclasses import dataclass, replace
from pathlib import Path

from glasswave.data.recordings.entries import Entry
from glasswave.errors import listing, warn
from glasswave.io.labels import triggers
from glasswave.io.labels.registry import read_annotations
from glasswave.io.labels.request import Request
from glasswave.io.labels.texts import is_missing
from glasswave.io.recording import Annotation
from glasswave.io.stream import Stream

# The label formats that can hold cues or bad marks. The others hold seizures or sleep stages.
MARKER_FORMATS = ("events", "mne", "edf")


def mentions_bad(label_file: Path) -> bool:
    """Return whether a file holds the word "bad", without parsing it. Dropping zero bytes finds UTF-16 too."""
    return b"bad" in label_file.read_bytes().replace(b"\0", b"").lower()


def _warn_of_missing_labels(entry: Entry, marks: list[Annotation]) -> None:
    """Warn of labels such as n/a, which stand for a missing value."""
    texts = [entry.label] if entry.label else [mark.description for mark in marks]
    if missing := [text for text in texts if is_missing(text)]:
        what = "its label is" if entry.label else f"{len(missing)} events are labelled"
        warn(
            f"{entry.path}: {what} {listing(sorted(set(missing)))}, which stands for a missing value. "
            "That is left out, unless data.labels names it."
        )


@dataclass(frozen=True)
class MarkReader:
    """Reads the annotations of entries. The fields are the data source's keys of the same names."""

    encoding: str | None = None
    stage_s: float | None = None
    label_column: str | None = None
    event_channel: str | None = None

    def _from_label_file(self, entry: Entry, stream: Stream) -> list[Annotation] | None:
        """Return the annotations of the entry's label file, or None if the entry has no such file."""
        if entry.marks is not None:
            return list(entry.marks)
        if entry.annotations is None:
            return None
        ends_s = [stretch.onset + (stretch.stop - stretch.start) / stream.sfreq for stretch in stream.stretches]
        length_s = max(ends_s, default=0.0)
        request = Request(entry.path, stream.contents.start, length_s, self.encoding, self.stage_s, self.label_column)
        return read_annotations(entry.annotations, request)

    def read(self, entry: Entry, stream: Stream) -> tuple[list[Annotation], list[Annotation]]:
        """Return the annotations that give the labels, and all annotations that may mark a time as bad.

        The labels come from the trigger channel, or else the label file, or else the recording. A trigger channel is
        taken out of the stream's selection, so that no model sees the labels.
        """
        from_file = self._from_label_file(entry, stream)
        all_marks = [*stream.annotations, *(from_file or ())]
        if self.event_channel is None:
            marks = stream.annotations if from_file is None else from_file
            _warn_of_missing_labels(entry, marks)
            return marks, all_marks
        index = triggers.channel_index(stream, self.event_channel)
        stream.available[index] = replace(stream.available[index], reason="the trigger channel")
        stream.indices = [other for other in stream.indices if other != index]
        return triggers.read(stream, index), all_marks
