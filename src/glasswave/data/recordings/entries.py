"""One recording of a dataset, and whose it is."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.channels.names import find
from glasswave.io.joins import StatedJoins
from glasswave.io.recording import Annotation, ChannelFacts
from glasswave.io.stream import Stream


@dataclass(frozen=True)
class Entry:
    """A file or a part of one. Without a `label`, the labels come from its annotations."""

    path: Path
    name: str
    label: str = ""
    subject: str = ""
    start_s: float = 0.0
    end_s: float = float("inf")
    sfreq: float | None = None
    annotations: Path | None = None
    # In place of a label file, from a source that reads its labels itself.
    marks: tuple[Annotation, ...] | None = None
    channel_facts: Mapping[str, ChannelFacts] | None = None
    # The cell of a manifest's split column, if it has one. Only `protocol.name=fixed` minds what it says.
    side: str | None = None
    joins: StatedJoins | None = None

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


def with_subjects(entries: list[Entry], pattern: str | None) -> list[Entry]:
    """Fill in subjects from the first group of a regular expression on the name. All entries need one, or none."""
    if pattern is not None:
        try:
            matches = [re.search(pattern, entry.name) for entry in entries]
        except re.error as error:
            raise GlasswaveError(f"data.subject_pattern={pattern} is no regular expression: {error}.") from None
        found = [(match[1] if match.re.groups else match[0]) if match else "" for match in matches]
        entries = [replace(entry, subject=entry.subject or name) for entry, name in zip(entries, found, strict=True)]
    lacking = [entry.name for entry in entries if not entry.subject]
    if lacking and (pattern is not None or len(lacking) < len(entries)):
        raise GlasswaveError(f"No subject for {listing(lacking)}. Mend the manifest or data.subject_pattern.")
    return entries
