"""Opening a dataset's files: their labelled spans, and the channels that they share."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from glasswave.data.recordings.checks import check_no_overlap
from glasswave.data.recordings.entries import Entry
from glasswave.data.recordings.marks import MarkReader
from glasswave.data.recordings.spans import Labelling, Span, sole_class
from glasswave.data.recordings.trials import Labelled, cue_spans, of_continuous, of_epochs
from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.labels.request import UNSCORED, Detail
from glasswave.io.recording import Annotation
from glasswave.io.stream import Stream

# Of formats that are read whole, such as text. Past this, a file is opened again whenever it is needed.
MAX_HELD_SAMPLES = 2**26


@dataclass
class LabelledFile:
    name: str
    stream: Stream
    spans: list[tuple[Span, str]] = field(default_factory=list)
    # The start and end, in seconds, of each time that is marked bad in the recording or in its label file.
    bad: list[tuple[float, float]] = field(default_factory=list)
    # Those of them that are about the signal. Time that nobody scored is no less fit to be predicted.
    bad_signal: list[tuple[float, float]] = field(default_factory=list)
    # What tells trials from states: the texts of the annotations in use, and whether markers or epochs gave windows.
    cue_texts: set[str] = field(default_factory=set)
    has_trials: bool = False
    longest_trial_s: float = 0.0


def bad_times(annotations: list[Annotation], labelling: Labelling, unscored: bool) -> list[tuple[float, float]]:
    """Return the start and end of each bad mark; with `unscored`, also of the time whose class nobody knows."""
    bad = (mark for mark in annotations if labelling.is_bad(mark.description))
    return [(mark.onset, mark.onset + mark.duration) for mark in bad if unscored or mark.description != UNSCORED]


def with_room_for_rounding(trial: Span, window_s: float, rate: float) -> Span:
    """Lengthen a trial a little. A window is a whole number of samples, and rounding must not cost it its last one."""
    growth = max(1.0, round(window_s * rate) / (window_s * rate))
    return trial._replace(end_s=trial.start_s + (trial.end_s - trial.start_s) * growth + 0.25 / rate)


def _note_trials(file: LabelledFile, marks: list[Annotation], labelled: Labelled, labelling: Labelling) -> None:
    texts = {mark.description for mark in marks if labelling.labels or not isinstance(mark, Detail)}
    file.cue_texts |= {text for text in texts if labelling.class_of(text) and not labelling.is_bad(text)}
    file.has_trials |= bool(labelled.trials)
    # States of one class are joined where they adjoin, so a trial's own length is taken from its annotation.
    trials = (
        labelled.trials if file.stream.contents.epoched else cue_spans(marks, labelling, file.stream.sfreq, math.inf)
    )
    lengths = [trial.end_s - trial.start_s for trial in trials if trial.end_s < math.inf]
    file.longest_trial_s = max([file.longest_trial_s, *lengths])


def _labelled(entry: Entry, stream: Stream, marks: list[Annotation], labelling: Labelling) -> Labelled:
    name = labelling.class_of(entry.label) if entry.label else None
    if entry.label and not name:
        return Labelled()
    if stream.contents.epoched:
        return of_epochs(stream.annotations if name else marks, labelling, stream, name)
    if name:
        return Labelled([Span(entry.start_s, entry.end_s, name)])
    return of_continuous(marks, labelling, stream.sfreq)


def _within(entry: Entry, labelled: Labelled, window_s: float, rate: float) -> list[Span]:
    """A trial that starts before the entry is lost, since a later start would not be locked to its marker."""
    trials = [t for t in labelled.trials if t.start_s > entry.start_s - 0.5 / rate]
    trials = [with_room_for_rounding(trial, window_s, rate) for trial in trials]
    spans = (Span(max(s.start_s, entry.start_s), min(s.end_s, entry.end_s), s.label) for s in labelled.states + trials)
    return [span for span in spans if span.start_s < span.end_s]


def _check_labels(texts: set[str], labelling: Labelling) -> None:
    if not texts:
        raise GlasswaveError(
            "No recording has a label or an annotation. For a trigger channel, set data.event_channel. "
            "A manifest needs a column named label."
        )
    if unseen := set(labelling.texts().values()) - {labelling.class_of(text) for text in texts}:
        found = listing(sorted(texts - {UNSCORED}), 30)
        raise GlasswaveError(f"data.labels: nothing is labelled {listing(unseen)}. Found: {found}.")


def _opened(entries: list[Entry], unit: str | None) -> dict[Path, LabelledFile]:
    files, held = dict[Path, LabelledFile](), 0
    for entry in entries:
        if (key := entry.path.resolve()) not in files:
            stream = entry.open(unit)
            files[key] = LabelledFile(entry.name, stream)
            if not stream.contents.files:
                held += sum(channel.samples for channel in stream.available)
                if held > MAX_HELD_SAMPLES:
                    stream.release()
    return files


def _rename_channels(streams: list[Stream], rename: Mapping[str, str]) -> None:
    names = dict.fromkeys(channel.name for stream in streams for channel in stream.available)
    renamed = {old for stream in streams for old in stream.relabel(rename)}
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
    """Open the entries' files and find their labelled spans. `rename` maps a file's channel name to a new one."""
    files = _opened(entries, unit)
    if rename:
        _rename_channels([file.stream for file in files.values()], rename)
    rate = resample or min(file.stream.sfreq for file in files.values())
    with_label_file = {id(entry) for entry in entries if entry.annotations or entry.marks is not None}
    texts, details, lacking = set[str](), set[str](), []
    remarks: dict[str, list[str]] = defaultdict(list)
    covered: dict[str, list[Span]] = defaultdict(list)
    for entry in entries:
        file = files[entry.path.resolve()]
        marks, every = reader.read(entry, file.stream)
        file.bad += bad_times(every, labelling, unscored=True)
        file.bad_signal += bad_times(every, labelling, unscored=False)
        texts.update([entry.label] if entry.label else (mark.description for mark in marks))
        details.update(mark.description for mark in marks if isinstance(mark, Detail))
        lacks_labels = reader.event_channel and not marks
        lacks_file = with_label_file and id(entry) not in with_label_file and not reader.event_channel
        if not entry.label and (lacks_labels or (lacks_file and not labelling.kept(marks))):
            lacking.append(entry.name)
            continue
        labelled = _labelled(entry, file.stream, marks, labelling)
        _note_trials(file, [] if entry.label else marks, labelled, labelling)
        spans = _within(entry, labelled, labelling.window_s, rate)
        file.spans += [(span, entry.subject or file.name) for span in spans]
        covered[file.name] += sole_class((span._replace(label="any") for span in spans), None)[0]
        remarks[labelled.remark].append(entry.name)
        if entry.start_s == 0 and any(trial.start_s <= -0.5 / rate for trial in labelled.trials):
            remarks["Left out the markers whose window would start before the first sample"].append(entry.name)
    _check_labels(texts, labelling)
    for name, spans in covered.items():
        check_no_overlap(name, spans)
    if lacking and labelling.background:
        lack = "no pulse on the trigger channel" if reader.event_channel else "no label file, while others have one"
        warn(
            f"Left out {len(lacking)} recordings that have {lack}: {listing(lacking)}. "
            f"If one is all {labelling.background}, give it that label in a manifest."
        )
    notes += [f"{remark} in {listing(names)}." for remark, names in remarks.items() if remark]
    if details and labelling.labels is None:
        notes.append(
            f"These labels lie over others, and count only if data.labels has them: {listing(sorted(details))}."
        )
    return list(files.values())
