"""From a list of the user's recordings to labelled windows, with an account of all that was left out."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from glasswave.data.cutting import Cutter
from glasswave.data.dataset_checks import check_no_duplicates, check_no_overlap, warn_of_near_twins
from glasswave.data.entries import Entry
from glasswave.data.preprocessing import Preprocessing
from glasswave.data.spans import Labelling, Span
from glasswave.data.windows import WindowSet, check_size, window_length
from glasswave.errors import GlasswaveError, listing
from glasswave.io.annotation_files import read_annotations
from glasswave.io.channel_names import are_unnamed, find
from glasswave.io.stream import Stream

NO_SUBJECTS = (
    "There are no subject ids, so the split is by recording. If one person gave several recordings, the scores are "
    "too high: add a subject column to a manifest, or set data.subject_pattern."
)


@dataclass
class _File:
    name: str
    stream: Stream
    spans: list[tuple[Span, str]] = field(default_factory=list)


@dataclass(frozen=True)
class _Cut:
    """One file's windows, with a row for each in every array."""

    x: np.ndarray
    start_s: np.ndarray
    missing: np.ndarray
    flat: np.ndarray
    labels: np.ndarray
    groups: np.ndarray


def _open(entries: list[Entry], labelling: Labelling, unit: str | None, encoding: str | None) -> list[_File]:
    files: dict[Path, _File] = {}
    texts: set[str] = set()
    for entry in entries:
        if (key := entry.path.resolve()) not in files:
            files[key] = _File(entry.name, Stream(entry.path, entry.sfreq, unit))
        file = files[key]
        if entry.label:
            name = labelling.class_of(entry.label)
            texts.add(entry.label)
            spans = [Span(entry.start_s, entry.end_s, name)] if name else []
        else:
            marks = read_annotations(entry.annotations, encoding) if entry.annotations else file.stream.annotations
            texts.update(mark.description for mark in marks)
            spans = labelling.spans(marks, file.stream.sfreq)
        clipped = (Span(max(s.start_s, entry.start_s), min(s.end_s, entry.end_s), s.label) for s in spans)
        file.spans += [(span, entry.subject or file.name) for span in clipped if span.start_s < span.end_s]
    if not texts:
        raise GlasswaveError("No recording has a label or an annotation. A manifest needs a column named label.")
    if unseen := set(labelling.texts().values()) - {labelling.class_of(text) for text in texts}:
        raise GlasswaveError(
            f"data.labels: nothing is labelled {listing(unseen)}. Found: {listing(sorted(texts), 30)}."
        )
    for file in files.values():
        check_no_overlap(file.name, [span for span, _ in file.spans])
    return list(files.values())


def _shared_channels(files: list[_File], notes: list[str]) -> list[str]:
    """The EEG channels that every file has, under the names of the first file that has names."""
    named = [file for file in files if not are_unnamed(file.stream.channels)] or files
    shared = named[0].stream.channels or named[0].stream.choose().channels
    for file in named:
        if not (rest := [name for name in shared if find(name, file.stream.channels) is not None]):
            raise GlasswaveError(
                f"{file.name} has {listing(file.stream.channels) or 'no EEG channel'}, and the recordings before it "
                f"share {listing(shared)}. Rename the channels, or choose some with data.channels."
            )
        shared = rest
    lost = {name: file.name for file in named for name in file.stream.channels if find(name, shared) is None}
    if lost:
        lacking = {n: next((f.name for f in named if find(n, f.stream.channels) is None), lost[n]) for n in lost}
        missing = listing(f"{name} (not in {where})" for name, where in lacking.items())
        notes.append(f"Left out {len(lost)} channels that some recordings lack: {missing}.")
    return shared


def _cut(file: _File, cutter: Cutter) -> _Cut:
    blocks = [(block, span.label, group) for span, group in sorted(file.spans) for block in cutter.blocks(*span[:2])]
    sizes = [len(block.x) for block, _, _ in blocks]
    x, start_s, missing, flat = (np.concatenate(parts) for parts in zip(*(b for b, _, _ in blocks), strict=True))
    labels, groups = (np.repeat([part[column] for part in blocks], sizes) for column in (1, 2))
    return _Cut(x, start_s, missing, flat, labels, groups)


def _cut_all(files: list[_File], preprocessing: Preprocessing, samples: int, notes: list[str]) -> dict[str, _Cut]:
    cutters = [Cutter(file.stream, preprocessing, samples) for file in files]
    counts = [[cutter.count(*span[:2]) for span, _ in f.spans] for f, cutter in zip(files, cutters, strict=True)]
    check_size(
        sum(map(sum, counts)) * samples * len(preprocessing.inputs), "Lower preprocess.resample or use data.channels."
    )
    if not any(map(any, counts)):
        raise GlasswaveError(f"No labelled stretch is as long as a window ({samples} samples). Lower data.window_s.")
    if short := [file.name for file, each in zip(files, counts, strict=True) if not any(each)]:
        notes.append(f"Left out {len(short)} recordings too short for a labelled window: {listing(short)}.")
    if brief := sum(each.count(0) for each in counts if any(each)):
        notes.append(f"Left out {brief} labelled stretches that are shorter than a window or outside their recording.")
    return {f.name: _cut(f, cutter) for f, cutter, each in zip(files, cutters, counts, strict=True) if any(each)}


def _sound(
    files: list[_File],
    cuts: dict[str, _Cut],
    labelling: Labelling,
    window_s: float,
    checked: list[int],
    notes: list[str],
) -> dict[str, np.ndarray]:
    """For each recording, which windows are fit to train on."""
    sound: dict[str, np.ndarray] = {}
    dropped: dict[str, Counter[str]] = defaultdict(Counter)
    for file in (file for file in files if file.name in cuts):
        cut, bad = cuts[file.name], np.zeros(len(cuts[file.name].x), dtype=bool)
        for mark in (mark for mark in file.stream.annotations if labelling.is_bad(mark.description)):
            bad |= (cut.start_s < mark.onset + mark.duration) & (cut.start_s + window_s > mark.onset)
        faults = {
            "missing (NaN) samples": cut.missing.any(1),
            "a flat channel": cut.flat[:, checked].any(1),
            "a BAD mark": bad,
        }
        sound[file.name] = np.ones_like(bad)
        for fault, affected in faults.items():
            dropped[fault] += Counter({file.name: int((affected & sound[file.name]).sum())})
            sound[file.name] &= ~affected
    for fault, counts in dropped.items():
        if counts:
            where = listing(f"{name} ({count})" for name, count in counts.most_common())
            notes.append(f"Left out {counts.total()} windows with {fault}: {where}.")
    return sound


def load_dataset(
    entries: list[Entry],
    preprocessing: Preprocessing,
    labelling: Labelling,
    *,
    source: str,
    window_s: float,
    max_windows: int | None,
    channels: list[str] | None,
    unit: str | None,
    encoding: str | None,
) -> WindowSet:
    by_subject = bool(entries[0].subject)
    notes = [] if by_subject else [NO_SUBJECTS]
    files = _open(entries, labelling, unit, encoding)
    if unlabelled := [file.name for file in files if not file.spans]:
        notes.append(f"Left out {len(unlabelled)} recordings without a label in use: {listing(unlabelled)}.")
    files = [file for file in files if file.spans]
    if not files:
        raise GlasswaveError("No recording has a labelled stretch. Check data.labels, start_s and end_s.")
    others = {name: reason for file in files for name, reason in file.stream.left_out.items()}
    if others and not channels:
        notes.append(f"Channels not used: {listing(f'{name} ({reason})' for name, reason in others.items())}.")
    channels = channels or _shared_channels(files, notes)
    rates = sorted({file.stream.sfreq for file in files})
    if len(rates) > 1 and not preprocessing.resample:
        preprocessing = replace(preprocessing, resample=rates[0])
        notes.append(f"The recordings have the rates {listing(f'{r:g}' for r in rates)} Hz; all go to the lowest.")
    sfreq = preprocessing.rate(rates[0])
    samples = window_length(sfreq, window_s)
    while True:
        preprocessing, cutting_notes = preprocessing.settled(channels, sfreq), list[str]()
        for file in files:
            file.stream.choose(channels)
        cuts = _cut_all(files, preprocessing, samples, cutting_notes)
        # A channel that is mostly flat or empty would cost most of the windows, so the channel goes instead.
        flat = np.concatenate([cut.flat | cut.missing for cut in cuts.values()]).mean(0) > 0.5
        if not (dead := [channels[index] for index in preprocessing.kept() if flat[index]]):
            break
        if len(dead) == len(preprocessing.kept()):
            raise GlasswaveError(f"Every channel is flat or NaN in most windows: {listing(dead)}.")
        notes.append(f"Left out {len(dead)} channels that are flat or NaN in most windows: {listing(dead)}.")
        channels = [name for name in channels if name not in dead]
    notes += cutting_notes
    sound = _sound(files, cuts, labelling, samples / sfreq, preprocessing.kept(), notes)
    check_no_duplicates({name: cut.x for name, cut in cuts.items() if sound[name].any()})
    if max_windows:
        sound = {name: kept & (kept.cumsum() <= max_windows) for name, kept in sound.items()}

    def joined(column: str) -> np.ndarray:
        return np.concatenate([getattr(cut, column)[sound[name]] for name, cut in cuts.items()])

    classes, labels = np.unique(joined("labels"), return_inverse=True)
    if lost := {span.label for file in files for span, _ in file.spans} - set(classes):
        notes.append(f"No window is left of the classes {listing(sorted(lost))}.")
    if len(classes) < 2:
        raise GlasswaveError(
            " ".join([f"Training needs two classes, but found: {listing(classes) or 'none'}.", *notes])
        )
    warn_of_near_twins("labels", classes.tolist())
    warn_of_near_twins("subjects", (entry.subject for entry in entries))
    return WindowSet(
        x=joined("x"),
        labels=labels,
        recordings=np.repeat(list(cuts), [sound[name].sum() for name in cuts]),
        groups=joined("groups"),
        start_s=joined("start_s"),
        classes=classes.tolist(),
        channels=preprocessing.output_channels(),
        sfreq=sfreq,
        grouped_by="subject" if by_subject else "recording",
        source=source,
        notes=notes,
        preprocessing=preprocessing,
    )
