"""The keys for recordings that each have one label, from a folder, a name or a manifest."""

from glasswave.config import packaged
from glasswave.data.recognition.channels import suggest_rename
from glasswave.data.recognition.classes import suggest_window_for_labels
from glasswave.data.recognition.proposal import Proposal
from glasswave.data.recognition.sampling import open_sample
from glasswave.data.recognition.subjects import suggest_subjects
from glasswave.data.recordings.entries import Entry
from glasswave.data.recordings.label_pattern import with_labels
from glasswave.errors import listing


def suggest_for_labelled(proposal: Proposal, entries: list[Entry]) -> None:
    """Propose the window, the subjects and any renaming for entries that have their labels."""
    streams = open_sample(proposal, entries)
    ends_s = {path: stream.samples / stream.sfreq for path, stream in streams.items()}
    lengths_s = [min(entry.end_s, ends_s[entry.path]) - entry.start_s for entry in entries if entry.path in ends_s]
    labels = {entry.label for entry in entries}
    if not any(entry.subject for entry in entries):
        suggest_subjects(proposal, [entry.name for entry in entries], sorted(labels))
    suggest_window_for_labels(proposal, labels, lengths_s)
    suggest_rename(proposal, entries)


def suggest_by_names(proposal: Proposal, entries: list[Entry], pattern: str) -> None:
    """Propose to label the entries by this `data.label_pattern`."""
    labelled = with_labels(entries, pattern)
    if proposal.source != "manifest":
        # data=annotated takes the pattern too, and has more keys, some of which the user may have set.
        if proposal.given.keys() <= packaged("data", "folder").keys():
            proposal.source = "folder"
        proposal.layout = "recordings with the class in their names"
    classes = listing(sorted({entry.label for entry in labelled}), 20)
    proposal.suggest(f"The classes are guessed from the names: {classes}.", label_pattern=pattern)
    suggest_for_labelled(proposal, labelled)
