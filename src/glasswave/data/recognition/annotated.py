"""The keys for recordings whose labels are in label files, annotations, trigger channels or epochs."""

import re
import shlex
from collections import Counter
from pathlib import Path

from glasswave.data.recognition.channels import suggest_rename
from glasswave.data.recognition.classes import suggest_classes
from glasswave.data.recognition.hypnograms import suggest_stage_length
from glasswave.data.recognition.named_classes import label_pattern
from glasswave.data.recognition.proposal import Proposal
from glasswave.data.recognition.sampling import open_one, open_sample
from glasswave.data.recognition.subjects import suggest_subjects, with_guessed_subjects
from glasswave.data.recognition.vocabulary import MARKER_S, usable
from glasswave.data.recognition.whole_files import suggest_by_names
from glasswave.data.recordings.entries import Entry, with_subjects
from glasswave.data.recordings.listing import relative_name
from glasswave.data.recordings.marks import MarkReader
from glasswave.data.recordings.pairing import candidates
from glasswave.errors import GlasswaveError, listing
from glasswave.io.labels import triggers
from glasswave.io.recording import Annotation
from glasswave.io.stream import Stream

_LABEL_FILES = {
    "chbmit": "seizure summaries, as in CHB-MIT",
    "wfdb": "seizure files, as in CHB-MIT",
    "edf": "EDF+ annotation files, as in Sleep-EDF",
    "events": "event tables",
    "mne": "MNE's annotation files",
    "nsrr": "XML scorings, as in the NSRR",
    "seizeit": "seizure tables, as in SeizeIT",
    "siena": "seizure lists, as in the Siena database",
    "stages": "hypnograms",
    "tuh": "label files as in the TUH corpora",
}
_TRIGGER = re.compile(r"status|trig|sti(m|\b|\d)|marker|event|label|class", re.IGNORECASE)
_ASK_FOR_LABELS = (
    "Write a manifest with the columns path, label and subject, or sort the recordings into a folder for each class; "
    "if the class is in their names, give data.label_pattern=REGEX."
)


def suggest_keys(proposal: Proposal, place: Path, recordings: list[Path], label_files: dict[Path, str]) -> None:
    """Fill in the proposal for a folder with these recordings, and these label files with their formats."""
    if label_files:
        commonest_format, _ = Counter(label_files.values()).most_common(1)[0]
        proposal.layout = f"recordings with {_LABEL_FILES.get(commonest_format, 'label files')}"
    else:
        proposal.layout = "recordings with annotations in them"
    found = f"{place} has {len(recordings)} recordings ({listing((path.name for path in recordings), 3)})"
    is_unpaired = label_files and not candidates(recordings, label_files, proposal.get("encoding"))[0]
    if is_unpaired and not proposal.get("label_pattern"):
        raise GlasswaveError(
            f"{found}, but no recording pairs with {listing(path.name for path in label_files)}. Name a label file "
            f"after its recording, as X_events.tsv for X.edf. Or say which class each recording has. {_ASK_FOR_LABELS}"
        )
    if label_files:
        entries = proposal.build_source().noted_entries(place, [])
    else:
        entries = [Entry(path, relative_name(path, place)) for path in recordings]
    if not suggest_labels(proposal, entries):
        raise GlasswaveError(
            f"{found}, but no label files, annotations, triggers, class folders or classes in their names. "
            + _ASK_FOR_LABELS
        )


def suggest_labels(proposal: Proposal, entries: list[Entry]) -> bool:
    """Propose the keys for entries without a label of their own, and return whether any labels were found."""
    if pattern := proposal.get("label_pattern"):
        suggest_by_names(proposal, entries, pattern)
        return True
    streams = open_sample(proposal, entries)
    has_label_files = any(entry.annotations for entry in entries)
    embedded_marks = [mark for stream in streams.values() for mark in usable(stream.annotations)]
    if not has_label_files and not embedded_marks:
        _suggest_trigger(proposal, list(streams.values()))
    pattern = label_pattern(with_guessed_subjects(proposal, entries))
    wants_events = any(proposal.get(key) for key in ("event_channel", "background", "marker_s"))
    if pattern and not (has_label_files or wants_events or _could_be_classes(embedded_marks, streams)):
        suggest_by_names(proposal, entries, pattern)
        return True
    is_labelled = _suggest_by_marks(proposal, entries)
    if pattern:
        proposal.remarks.append(f"If the classes are in the names, add {shlex.quote(f'data.label_pattern={pattern}')}.")
    return is_labelled


def _could_be_classes(marks: list[Annotation], streams: dict[Path, Stream]) -> bool:
    """Return whether the annotations are more than a recorder's one marker, such as "start", in each file."""
    has_several_texts = len({mark.description for mark in marks}) > 1
    is_repeated = len(marks) > len(streams) and not any(stream.contents.epoched for stream in streams.values())
    has_durations = any(mark.duration > MARKER_S for mark in marks)
    return has_several_texts or is_repeated or has_durations


def _suggest_by_marks(proposal: Proposal, entries: list[Entry]) -> bool:
    """Propose subjects, classes and windows from the annotations, and return whether any can be a class."""
    if not any(entry.subject for entry in entries):
        suggest_subjects(proposal, [entry.name for entry in entries])
    entries = with_subjects(entries, proposal.get("subject_pattern"))
    suggest_stage_length(proposal, entries)
    if proposal.rates_manifest:
        return True
    first = open_one(proposal, entries[0].path, entries[0].sfreq)
    if first.contents.epoched:
        _suggest_epochs(proposal, first)
    source = proposal.build_source()
    reader = MarkReader(source.encoding, source.stage_s, source.label_column, source.event_channel)
    marks = []
    # A rare label may be in any file, so all are read, one at a time.
    for entry in entries:
        stream = open_one(proposal, entry.path, entry.sfreq)
        annotations = reader.read(entry, stream)[0]
        marks.append((entry.subject or entry.name, annotations))
        stream.release()
    suggest_classes(proposal, marks)
    suggest_rename(proposal, entries)
    return any(usable(annotations) for _, annotations in marks)


def _suggest_epochs(proposal: Proposal, stream: Stream) -> None:
    """Propose the window that makes one window of each epoch in an epoched file."""
    proposal.layout = "files of epochs"
    epoch = stream.stretches[0]
    event_onset = min((mark.onset for mark in usable(stream.annotations)), default=epoch.onset)
    tmin = round(epoch.onset - event_onset, 6)
    keys = {"window_s": round((epoch.stop - epoch.start) / stream.sfreq, 6)}
    if tmin != 0:
        keys["tmin"] = tmin
    proposal.suggest("Each epoch is one window.", **keys)


def _suggest_trigger(proposal: Proposal, streams: list[Stream]) -> None:
    """Propose as `data.event_channel` the first trigger channel that has several codes, if there is one."""
    for channel in streams[0].contents.channels:
        if channel.kind != "stim" and not _TRIGGER.search(channel.name):
            continue
        try:
            pulses = [triggers.read(stream, triggers.channel_index(stream, channel.name)) for stream in streams]
        except GlasswaveError:
            continue
        codes = {mark.description for file_pulses in pulses for mark in file_pulses}
        if len(codes) > 1:
            proposal.layout = "recordings with a trigger channel"
            remark = "The classes are the trigger codes; name them as in 'data.labels={left:[1],right:[2]}'."
            proposal.suggest(remark, event_channel=channel.name)
            return
