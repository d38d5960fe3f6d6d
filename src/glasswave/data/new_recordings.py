"""A recording that is to be labelled, with what its sidecars say: bad channels, joins, bad times and cues."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from glasswave.data.cues import Cues
from glasswave.data.recordings.entries import Entry
from glasswave.data.recordings.labelled_files import bad_times
from glasswave.data.recordings.listing import recordings_in
from glasswave.data.recordings.marks import MARKER_FORMATS, MarkReader, mentions_bad
from glasswave.data.recordings.pairing import candidates
from glasswave.data.recordings.spans import Labelling
from glasswave.data.recordings.trials import bad_epochs
from glasswave.data.sources.bids.events import AskedLabels, Events
from glasswave.data.sources.bids.sidecars import entry_of, events_of
from glasswave.data.sources.bids.tree import DATATYPES, Scan, Tree, is_bids
from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.folders import is_hidden, text_head
from glasswave.io.formats.registry import is_recording
from glasswave.io.labels import triggers
from glasswave.io.labels.registry import label_format
from glasswave.io.recording import Annotation
from glasswave.io.sheets import column_key
from glasswave.io.stream import Stream

# What `predict` itself writes, which may lie beside the recording and is no source of cues.
PREDICTED_EVENTS = ("onset", "duration", "trial_type", "probability")
PREDICTED_ANNOTATIONS = "_predicted.edf"


@dataclass(frozen=True)
class NewRecording:
    """An open recording, and the label file beside it.

    A table with a window in each row is an epoched stream, and `rows` then has each row's recording and start.
    In a BIDS dataset, `events` is the label file with its description.
    """

    stream: Stream
    label_file: Path | None = None
    encoding: str | None = None
    rows: tuple[np.ndarray, np.ndarray] | None = field(default=None, repr=False)
    events: Events | None = field(default=None, repr=False)
    # Each row's subject, if the table has a column for that.
    row_subjects: np.ndarray | None = field(default=None, repr=False)

    def _label_file_marks(self, label_column: str | None, cues: list[str] | None = None) -> list[Annotation]:
        """Return the annotations of the label file, if there is one."""
        entry = Entry(self.stream.path, "", annotations=self.label_file)
        if self.events and (column := label_column or self.events.usual_column()):
            # A run's cues are codes or their meanings, whichever its training went by.
            events = Events(self.events.path, self.events.description, self.encoding, cues or self.events.labels)
            entry = replace(entry, marks=tuple(events.marks(column_key(column))))
        reader = MarkReader(self.encoding, label_column=label_column)
        return reader.read(entry, self.stream)[0] if self.label_file else []

    def bad_times(self, classes: list[str]) -> list[tuple[float, float]]:
        """Return the start and end of each time that is marked bad. A class of the model is no such mark."""
        marks = list(self.stream.annotations)
        if self.label_file and mentions_bad(self.label_file):
            marks += self._label_file_marks(None)
        labelling = Labelling(classes, None, "next")
        epochs = bad_epochs(self.stream.annotations, labelling, self.stream) if self.stream.contents.epoched else []
        return bad_times(marks, labelling, unscored=False) + epochs

    def marker_sources(self, cues: Cues) -> Iterator[list[Annotation]]:
        """Yield in turn the markers of the run's trigger channel, the label file, the file and any other trigger."""
        if cues.event_channel and (index := triggers.find_channel(self.stream, cues.event_channel)) is not None:
            yield triggers.read(self.stream, index)
        for label_column in dict.fromkeys([cues.label_column, None]):
            try:
                yield self._label_file_marks(label_column, cues.labels)
                break
            except GlasswaveError:
                # A new study's table may lack the column that training named.
                if label_column is None:
                    raise
        yield self.stream.annotations
        for index, channel in enumerate(self.stream.contents.channels):
            if channel.kind == "stim" or channel.name.strip().lower() == "status":
                with suppress(GlasswaveError):
                    yield triggers.read(self.stream, index)


def recordings_under(place: Path) -> list[Path]:
    """Return the recordings in a folder and its subfolders. Any other path stands for itself."""
    if not place.is_dir() or is_recording(place):
        return [place]
    if is_bids(place):
        tree = Tree(place)
        return [scan.path for scan in tree.readable(tree.scans())]
    return recordings_in(place, [])[0]


class Opener:
    """Opens recordings for prediction. It lists each folder only once, however many of its files are opened.

    `labels` is the training's `data.labels`: an event that it names is a class, even if it is called boundary.
    """

    def __init__(
        self, sfreq: float | None, unit: str | None, encoding: str | None = None, labels: AskedLabels = None
    ) -> None:
        self.sfreq = sfreq
        self.unit = unit
        self.encoding = encoding
        self.labels = labels
        self._trees: dict[Path, Tree] = {}
        self._label_files: dict[Path, dict[Path, dict[Path, str]]] = {}

    def open(self, path: Path) -> NewRecording:
        """Open a recording, with its BIDS sidecars or else the label file beside it."""
        in_bids = self._in_bids(path)
        if in_bids is None:
            return NewRecording(Stream(path, self.sfreq, self.unit), self._label_file(path), self.encoding)
        tree, scan = in_bids
        events = events_of(tree, scan, self.encoding, self.labels)
        if events and _is_prediction(events.path):
            events = None
        entry = replace(entry_of(tree, scan, events, self.encoding), path=path, sfreq=self.sfreq)
        return NewRecording(entry.open(self.unit), events.path if events else None, self.encoding, events=events)

    def _in_bids(self, path: Path) -> tuple[Tree, Scan] | None:
        """Return the BIDS dataset that a recording lies in and its place there, or None if it lies in none."""
        path = path.absolute()
        subject = next((folder for folder in path.parents[1:3] if folder.name.startswith("sub-")), None)
        if subject is None or path.parent.name not in DATATYPES or not path.exists():
            return None
        root = subject.parent
        if root not in self._trees:
            self._trees[root] = Tree(root)
        return self._trees[root], Scan(path, path.relative_to(root).as_posix())

    def _label_file(self, path: Path) -> Path | None:
        """Return the label file beside a recording, or None unless exactly one fits."""
        if not path.exists():
            return None
        if path.parent not in self._label_files:
            self._label_files[path.parent] = self._paired_in(path.parent)
        fitting = list(self._label_files[path.parent].get(path, ()))
        if len(fitting) > 1:
            warn(f"{listing(fitting)} could all label {path}, so no cue or bad mark is taken from any. Keep one.")
        return fitting[0] if len(fitting) == 1 else None

    def _paired_in(self, folder: Path) -> dict[Path, dict[Path, str]]:
        """Return for each recording in a folder the files that may hold its cues or bad marks."""
        recordings = []
        label_files = {}
        # The folder may be anyone's desktop, and what else lies on it must not stop a prediction.
        with suppress(OSError):
            for path in sorted(folder.iterdir()):
                if is_hidden(Path(path.name)):
                    continue
                with suppress(GlasswaveError, OSError):
                    kind = label_format(path)
                    if kind is None and is_recording(path):
                        recordings.append(path)
                    elif kind in MARKER_FORMATS and not _is_prediction(path):
                        label_files[path] = kind
        fitting, _ = candidates(recordings, label_files, self.encoding)
        return fitting


def _is_prediction(path: Path) -> bool:
    """Return whether `predict` wrote this file."""
    return path.name.endswith(PREDICTED_ANNOTATIONS) or text_head(path).startswith("\t".join(PREDICTED_EVENTS))
