"""`data=bids`: the EEG or iEEG of a BIDS dataset, labelled by its events or by what it says of whole recordings."""

from dataclasses import dataclass, replace
from pathlib import Path

from glasswave.data.recordings.entries import Entry
from glasswave.data.recordings.source import RecordingSource
from glasswave.data.recordings.spans import Labelling
from glasswave.data.sources.bids.labels import Labels
from glasswave.data.sources.bids.sidecars import channel_facts, entry_of, warn_of_references
from glasswave.data.sources.bids.tree import Scan, Tree
from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.formats.registry import read_contents
from glasswave.io.recording import Annotation
from glasswave.io.sheets import column_key


@dataclass(frozen=True, kw_only=True)
class Bids(RecordingSource):
    """The recordings of a BIDS dataset. `task` chooses among its tasks."""

    usage = "data=bids needs data.path=DIR, the folder that holds the sub-* folders."

    task: str | list[str] | None = None
    subject_pattern: str | None = None

    @property
    def _tasks(self) -> list[str] | None:
        tasks = [self.task] if isinstance(self.task, str) else self.task
        return [task.removeprefix("task-") for task in tasks] if tasks else None

    def entries(self, place: Path) -> list[Entry]:
        tree = Tree(place)
        all_scans = tree.scans()
        scans = self.of_one_datatype(tree, tree.readable(self.of_tasks(all_scans, place)))
        labels = Labels(tree, scans, self.encoding, self.labels)
        entries = {scan: entry_of(tree, scan, labels.events.get(scan), self.encoding) for scan in scans}
        if self.covariate_columns:
            entries = self._with_traits(entries, labels)
        warn_of_references(tree, scans)
        column = column_key(self.label_column) if self.label_column else labels.usual_column
        names_no_labels = not self.label_column and not labels.events
        if self.event_channel or (names_no_labels and self._are_annotated(scans)):
            # The labels are in the recordings themselves.
            return [replace(entry, marks=self._bad_marks(labels, scan) or None) for scan, entry in entries.items()]
        if column and column in labels.event_columns:
            labels.check_events_pair(all_scans, self._tasks)
            return self._by_events(entries, labels, column)
        if column and column in labels.trait_columns:
            return self._by_trait(entries, labels, column)
        fault = f"no values in a column {self.label_column!r}" if column else "no events with a trial_type"
        raise GlasswaveError(f"{place} has {fault}. Name the labels with data.label_column. {labels.choices()}")

    def of_tasks(self, scans: list[Scan], place: Path) -> list[Scan]:
        """Return the scans of the tasks that `data.task` names, or all scans."""
        found = sorted({scan.entity("task") for scan in scans})
        if self._tasks is None:
            if len(found) > 1 and column_key(self.label_column or "") != "task":
                warn(f"The tasks {listing(found)} are all used. To choose among them, set data.task.")
            return scans
        if unknown := [task for task in self._tasks if task not in found]:
            raise GlasswaveError(f"{place} has no task {listing(unknown)}. Set data.task from: {listing(found, 30)}.")
        return [scan for scan in scans if scan.entity("task") in self._tasks]

    def of_one_datatype(self, tree: Tree, scans: list[Scan]) -> list[Scan]:
        """Return either the scalp or the intracranial scans, since the two kinds share no channel."""
        scalp = [scan for scan in scans if scan.datatype == "eeg"]
        intracranial = [scan for scan in scans if scan.datatype == "ieeg"]
        if not (scalp and intracranial):
            return scans
        if self.channels and set(self.channels) <= set(channel_facts(tree, intracranial[0], self.encoding) or ()):
            warn(f"Left out {len(scalp)} scalp recordings, as data.channels names intracranial channels.")
            return intracranial
        warn(
            f"Left out {len(intracranial)} ieeg recordings. To use them instead, name their channels in data.channels."
        )
        return scalp

    def _with_traits(self, entries: dict[Scan, Entry], labels: Labels) -> dict[Scan, Entry]:
        """Return the entries with what the tables of participants, sessions and scans say of them."""
        traits = labels.traits
        for column in self.covariate_columns:
            if clash := labels.clashes.get(column):
                raise GlasswaveError(f"{clash} Keep one row, and give what changes in the sessions tables.")
        return {scan: replace(entry, traits=traits[scan]) for scan, entry in entries.items()}

    def _are_annotated(self, scans: list[Scan]) -> bool:
        return any(read_contents(scan.path, self.sfreq).annotations for scan in scans)

    def _bad_marks(self, labels: Labels, scan: Scan) -> tuple[Annotation, ...]:
        """Return a scan's BAD_ marks. MNE-BIDS writes them as trial types, whichever column has the labels."""
        is_bad = Labelling(self.labels, None, self.window_s).is_bad
        return tuple(mark for mark in labels.coded(scan, "trial_type") if is_bad(mark.description))

    def _event_marks(self, labels: Labels, scan: Scan, column: str) -> tuple[Annotation, ...]:
        """Return a scan's events in one column, and its bad marks."""
        marks = labels.marks(scan, column)
        if column == "trial_type":
            return tuple(marks)
        bad = self._bad_marks(labels, scan)
        # The row of a bad mark has a code too, which is no class.
        bad_times = {(mark.onset, mark.duration) for mark in bad if mark.duration}
        good = [mark for mark in marks if (mark.onset, mark.duration) not in bad_times]
        return (*good, *bad)

    def _by_events(self, entries: dict[Scan, Entry], labels: Labels, column: str) -> list[Entry]:
        """Return the entries with the events of one column as their annotations."""
        if not self.label_column and column != "trial_type":
            warn(f"The events have no trial_type, so the labels are from {column}. data.label_column names another.")
        if self.background and (lacking := labels.lacking(column)):
            warn(f"{len(lacking)} recordings have no events, so all of each is {self.background}: {listing(lacking)}.")
        labelled = [replace(entry, marks=self._event_marks(labels, scan, column)) for scan, entry in entries.items()]
        texts = {mark.description for entry in labelled for mark in entry.marks or ()}
        labels.codebook(column).warn_of_naming(texts, has_labels=bool(self.labels))
        if not self.labels and any(events.delimiter(column) for events in labels.events.values()):
            warn(
                f"events.json gives {column} a Delimiter, so each value in a cell is an event, and a time with two "
                f"classes is left out. Choose the classes with data.labels, from: {listing(sorted(texts), 30)}."
            )
        return labelled

    def _by_trait(self, entries: dict[Scan, Entry], labels: Labels, column: str) -> list[Entry]:
        """Return the entries with one label for each whole recording, such as the participant's diagnosis."""
        known = {scan: label for scan in entries if (label := labels.traits[scan].get(column))}
        if clash := labels.clashes.get(column):
            raise GlasswaveError(f"{clash} Keep one row.")
        if lacking := [scan.name for scan in entries if scan not in known]:
            warn(f"Left out {len(lacking)} recordings whose {column} is n/a or not listed: {listing(lacking)}.")
        return [
            replace(entries[scan], label=label, marks=self._bad_marks(labels, scan)) for scan, label in known.items()
        ]
