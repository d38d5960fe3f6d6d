"""`data.label_pattern`: the label of a whole recording, from its name or path."""

import re
from dataclasses import replace

from glasswave.data.recordings.entries import Entry
from glasswave.errors import GlasswaveError, listing, warn


def label_in(name: str, pattern: str) -> str:
    """Return the pattern's first group in `name`, or the whole match if it has no group, or else an empty text."""
    try:
        match = re.search(pattern, name)
    except re.error as error:
        raise GlasswaveError(f"data.label_pattern={pattern} is no regular expression: {error}.") from None
    if match is None:
        return ""
    return (match[1] if match.re.groups else match[0]) or ""


def with_labels(entries: list[Entry], pattern: str | None) -> list[Entry]:
    """Label each entry that has no label by its name. Those that the pattern does not match are told and left out."""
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
