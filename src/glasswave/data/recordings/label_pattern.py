"""`data.label_pattern`: the label of a whole recording, from its name or path."""

from dataclasses import replace

from glasswave.data.recordings.entries import Entry, text_matching
from glasswave.errors import GlasswaveError, listing, warn


def label_in(name: str, pattern: str) -> str:
    """Return the label that `data.label_pattern` finds in a recording's name, or else an empty text."""
    return text_matching(name, pattern, "data.label_pattern")


def with_labels(entries: list[Entry], pattern: str | None) -> list[Entry]:
    """Fill in missing labels from the entries' names. An entry that stays unlabelled is left out, with a warning."""
    if pattern is None:
        return entries
    if all(entry.label for entry in entries):
        warn("data.label_pattern is not used, as the manifest gives every recording a label.")
        return entries
    entries = [replace(entry, label=entry.label or label_in(entry.name, pattern)) for entry in entries]
    labelled = [entry for entry in entries if entry.label]
    unmatched = dict.fromkeys(entry.name for entry in entries if not entry.label)
    if not labelled:
        raise GlasswaveError(
            f"data.label_pattern={pattern} matches no recording. It is searched for in: {listing(unmatched, 4)}."
        )
    if unmatched:
        warn(f"Left out {len(unmatched)} recordings that data.label_pattern does not match: {listing(unmatched)}.")
    return labelled
