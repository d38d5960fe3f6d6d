"""One recording of a dataset, as a source lists it, and its subject."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.channels.names import find
from glasswave.io.joins import StatedJoins
from glasswave.io.recording import Annotation, ChannelFacts
from glasswave.io.stream import Stream


@dataclass(frozen=True)
class Entry:
    """A recording's file, or the part of it from `start_s` to `end_s`.

    Attributes:
        name: What messages and results call the recording.
        label: The label of the whole entry. If it is empty, the labels come from annotations.
        sfreq: The sampling rate, for a file that does not state its own.
        annotations: The label file.
        marks: Annotations in place of a label file, from a source that reads its labels itself.
        channel_facts: What a sidecar says of each channel.
        split: The cell of a manifest's split column, if there is one. Only `protocol.name=fixed` uses it.
        joins: Where a sidecar says that separate pieces of signal were joined.
        traits: The cells that a table has for this entry, by column. `data.covariates` chooses among them.
    """

    path: Path
    name: str
    label: str = ""
    subject: str = ""
    start_s: float = 0.0
    end_s: float = float("inf")
    sfreq: float | None = None
    annotations: Path | None = None
    marks: tuple[Annotation, ...] | None = None
    channel_facts: Mapping[str, ChannelFacts] | None = None
    split: str | None = None
    joins: StatedJoins | None = None
    traits: Mapping[str, str] = field(default_factory=dict, compare=False)

    @property
    def has_label_file(self) -> bool:
        return self.annotations is not None or self.marks is not None

    def open(self, unit: str | None) -> Stream:
        """Open the recording as its sidecars describe it."""
        stream = Stream(self.path, self.sfreq, unit, self.channel_facts)
        names = [channel.name for channel in stream.contents.channels]
        if self.channel_facts and all(find(name, names) is None for name in self.channel_facts):
            warn(
                f"{self.path} has the channels {listing(names, 4)}, but its channels.tsv names none of them: it has "
                f"{listing(self.channel_facts, 4)}. Its types, units and bad channels were not used. "
                "Make the names agree."
            )
        if self.joins:
            self.joins.apply_to(stream)
        return stream


def text_matching(name: str, pattern: str, key: str) -> str:
    """Return the pattern's first group in `name`, or the whole match if it has no group, or else an empty text.

    `key` is the config key that holds the pattern, for the error message.
    """
    try:
        match = re.search(pattern, name)
    except re.error as error:
        raise GlasswaveError(f"{key}={pattern} is no regular expression: {error}.") from None
    if match is None:
        return ""
    text = match[1] if match.re.groups else match[0]
    return text or ""


def with_subjects(entries: list[Entry], pattern: str | None) -> list[Entry]:
    """Fill in missing subjects from the entries' names, by `data.subject_pattern`. All entries need one, or none."""
    if pattern is not None:
        found = [text_matching(entry.name, pattern, "data.subject_pattern") for entry in entries]
        entries = [replace(entry, subject=entry.subject or name) for entry, name in zip(entries, found, strict=True)]
    lacking = [entry.name for entry in entries if not entry.subject]
    if lacking and (pattern is not None or len(lacking) < len(entries)):
        raise GlasswaveError(f"No subject for {listing(lacking)}. Mend the manifest or data.subject_pattern.")
    return entries
