"""Open a dataset's files, and find the labelled spans and the bad times of each."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from glasswave.data.recordings.checks import check_no_overlap
from glasswave.data.recordings.entries import Entry
from glasswave.data.recordings.marks import MarkReader
from glasswave.data.recordings.spans import Labelling, Span, covered_time
from glasswave.data.recordings.trials import LabelledSpans, cue_spans, of_continuous, of_epochs
from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.labels.request import UNSCORED, Detail
from glasswave.io.recording import Annotation
from glasswave.io.stream import Stream

# How many samples stay in memory from formats that are read whole, such as text. Further files are read again on use.
MAX_HELD_SAMPLES = 2**26


@dataclass
class LabelledFile:
    """An open recording, with the labels and bad marks of all entries that name it.

    Attributes:
        spans: Each labelled span, with its group: the subject, or else the recording's name.
        bad: The start and end, in seconds, of each time that is marked bad in the recording or in its label file.
        bad_signal: `bad` without the times that nobody scored, whose signal is still fit to be predicted.
        cue_texts: The texts of the annotations in use.
        has_trials: Whether any windows are locked to markers or epochs.
        longest_trial_s: The length of the longest trial that has an end.
    """

    name: str
    stream: Stream
    spans: list[tuple[Span, str]] = field(default_factory=list)
    bad: list[tuple[float, float]] = field(default_factory=list)
    bad_signal: list[tuple[float, float]] = field(default_factory=list)
    cue_texts: set[str] = field(default_factory=set)
    has_trials: bool = False
    longest_trial_s: float = 0.0


def bad_times(annotations: list[Annotation], labelling: Labelling, unscored: bool) -> list[tuple[float, float]]:
    """Return the start and end of each bad mark; with `unscored`, also of the time whose class nobody knows."""
    bad = (mark for mark in annotations if labelling.is_bad(mark.description))
    return [(mark.onset, mark.onset + mark.duration) for mark in bad if unscored or mark.description != UNSCORED]


def with_room_for_rounding(trial: Span, window_s: float, rate: float) -> Span:
    """Lengthen a trial a little, so that rounding its windows to whole samples does not cost the last window."""
    exact_samples = window_s * rate
    growth = max(1.0, round(exact_samples) / exact_samples)
    length_s = (trial.end_s - trial.start_s) * growth
    return trial._replace(end_s=trial.start_s + length_s + 0.25 / rate)


def _record_trials(file: LabelledFile, marks: list[Annotation], labelled: LabelledSpans, labelling: Labelling) -> None:
    """Update the fields of `file` from which `trial_design` tells trials from states."""
    texts = {mark.description for mark in marks if labelling.labels or not isinstance(mark, Detail)}
    file.cue_texts |= {text for text in texts if labelling.class_of(text) and not labelling.is_bad(text)}
    file.has_trials |= bool(labelled.trials)
    if file.stream.contents.epoched:
        trials = labelled.trials
    else:
        # States of one class are joined where they adjoin, so a trial's own length is taken from its annotation.
        trials = cue_spans(marks, labelling, file.stream.sfreq, math.inf)
    lengths = [trial.end_s - trial.start_s for trial in trials if trial.end_s < math.inf]
    file.longest_trial_s = max([file.longest_trial_s, *lengths])


def _states_and_trials(entry: Entry, stream: Stream, marks: list[Annotation], labelling: Labelling) -> LabelledSpans:
    """Return an entry's labelled spans, from its own label if it has one, and else from its annotations."""
    entry_class = labelling.class_of(entry.label) if entry.label else None
    if entry.label and not entry_class:
        return LabelledSpans()
    if stream.contents.epoched:
        return of_epochs(stream.annotations if entry_class else marks, labelling, stream, entry_class)
    if entry_class:
        return LabelledSpans(states=[Span(entry.start_s, entry.end_s, entry_class)])
    return of_continuous(marks, labelling, stream.sfreq)


def _clip_to_entry(entry: Entry, labelled: LabelledSpans, window_s: float, rate: float) -> list[Span]:
    """Return the parts of the spans that lie between the entry's start and end.

    A trial that starts before the entry is left out, since a later start would not be locked to its marker.
    """
    earliest_s = entry.start_s - 0.5 / rate
    trials = [with_room_for_rounding(trial, window_s, rate) for trial in labelled.trials if trial.start_s > earliest_s]
    clipped = []
    for span in labelled.states + trials:
        start_s = max(span.start_s, entry.start_s)
        end_s = min(span.end_s, entry.end_s)
        if start_s < end_s:
            clipped.append(Span(start_s, end_s, span.label))
    return clipped


def _lacks_labels(
    entry: Entry, marks: list[Annotation], labelling: Labelling, reader: MarkReader, expects_label_file: bool
) -> bool:
    """Return whether an entry's labels seem to be missing, so that the entry must not pass for background."""
    if entry.label:
        return False
    if reader.event_channel:
        return not marks
    return expects_label_file and not entry.has_label_file and not labelling.kept(marks)


def _warn_of_lacking_labels(names: list[str], background: str, reader: MarkReader) -> None:
    lack = "no pulse on the trigger channel" if reader.event_channel else "no label file, while others have one"
    warn(
        f"Left out {len(names)} recordings that have {lack}: {listing(names)}. "
        f"If one is all {background}, give it that label in a manifest."
    )


def _check_labels(texts: set[str], labelling: Labelling) -> None:
    """Refuse a dataset whose label `texts` are empty, or lack a class that `data.labels` asks for."""
    if not texts:
        raise GlasswaveError(
            "No recording has a label or an annotation. For a trigger channel, set data.event_channel. "
            "A manifest needs a column named label."
        )
    asked_classes = set(labelling.texts().values())
    found_classes = {labelling.class_of(text) for text in texts}
    if unseen := asked_classes - found_classes:
        found = listing(sorted(texts - {UNSCORED}), 30)
        raise GlasswaveError(f"data.labels: nothing is labelled {listing(unseen)}. Found: {found}.")


def _open_each_once(entries: list[Entry], unit: str | None) -> dict[Path, LabelledFile]:
    """Open the entries' files, and return them by their resolved paths. Several entries may name one file."""
    files: dict[Path, LabelledFile] = {}
    held_samples = 0
    for entry in entries:
        path = entry.path.resolve()
        if path in files:
            continue
        stream = entry.open(unit)
        files[path] = LabelledFile(entry.name, stream)
        is_read_whole = not stream.contents.files
        if is_read_whole:
            held_samples += sum(channel.samples for channel in stream.available)
            if held_samples > MAX_HELD_SAMPLES:
                stream.release()
    return files


def _rename_channels(streams: list[Stream], rename: Mapping[str, str]) -> None:
    """Apply `data.rename` to every stream, and refuse an old name that no stream has."""
    names = dict.fromkeys(channel.name for stream in streams for channel in stream.available)
    renamed: set[str] = set()
    for stream in streams:
        renamed.update(stream.relabel(rename))
    if unknown := [old for old in rename if old not in renamed]:
        raise GlasswaveError(
            f"data.rename: no recording has a channel {listing(unknown)}. Write the file's name first, then the new "
            f"one. The recordings have: {listing(names, 32)}."
        )


def open_files(
    entries: list[Entry],
    labelling: Labelling,
    reader: MarkReader,
    unit: str | None,
    resample: float | None,
    notes: list[str],
    rename: Mapping[str, str] | None = None,
) -> list[LabelledFile]:
    """Open the entries' files and find their labelled spans.

    Args:
        entries: The recordings, or parts of recordings.
        labelling: The rules that turn annotations into spans.
        reader: Reads each entry's annotations.
        unit: `data.unit`, the unit of the files' samples.
        resample: The rate that the windows will have; by default the lowest of the files.
        notes: The dataset's notes, to which all that is left out is added.
        rename: Maps a file's channel name to a new one.
    """
    files = _open_each_once(entries, unit)
    if rename:
        _rename_channels([file.stream for file in files.values()], rename)
    rate = resample or min(file.stream.sfreq for file in files.values())
    expects_label_file = any(entry.has_label_file for entry in entries)

    label_texts: set[str] = set()
    detail_texts: set[str] = set()
    lacking_labels: list[str] = []
    entries_by_remark: dict[str, list[str]] = defaultdict(list)
    covered_by_file: dict[str, list[Span]] = defaultdict(list)
    for entry in entries:
        file = files[entry.path.resolve()]
        marks, all_marks = reader.read(entry, file.stream)
        file.bad += bad_times(all_marks, labelling, unscored=True)
        file.bad_signal += bad_times(all_marks, labelling, unscored=False)
        label_texts.update([entry.label] if entry.label else (mark.description for mark in marks))
        detail_texts.update(mark.description for mark in marks if isinstance(mark, Detail))
        if _lacks_labels(entry, marks, labelling, reader, expects_label_file):
            lacking_labels.append(entry.name)
            continue

        labelled = _states_and_trials(entry, file.stream, marks, labelling)
        _record_trials(file, [] if entry.label else marks, labelled, labelling)
        spans = _clip_to_entry(entry, labelled, labelling.window_s, rate)
        group = entry.subject or file.name
        file.spans += [(span, group) for span in spans]
        covered_by_file[file.name] += covered_time(spans)

        if labelled.remark:
            entries_by_remark[labelled.remark].append(entry.name)
        if entry.start_s == 0 and any(trial.start_s <= -0.5 / rate for trial in labelled.trials):
            remark = "Left out the markers whose window would start before the first sample"
            entries_by_remark[remark].append(entry.name)

    _check_labels(label_texts, labelling)
    for name, covered in covered_by_file.items():
        check_no_overlap(name, covered)
    if lacking_labels and labelling.background:
        _warn_of_lacking_labels(lacking_labels, labelling.background, reader)
    notes += [f"{remark} in {listing(names)}." for remark, names in entries_by_remark.items()]
    if detail_texts and labelling.labels is None:
        notes.append(
            f"These labels lie over others, and count only if data.labels has them: {listing(sorted(detail_texts))}."
        )
    return list(files.values())
