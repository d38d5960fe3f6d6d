"""What the sidecars of a recording say of its signal: its channels, its joins and epochs, and its reference."""

import math
import re
from collections import defaultdict

from glasswave.data.recordings.entries import Entry
from glasswave.data.sources.bids.events import AskedLabels, Events
from glasswave.data.sources.bids.tree import Scan, Tree
from glasswave.errors import listing, warn
from glasswave.io.joins import StatedJoins
from glasswave.io.recording import ChannelFacts
from glasswave.io.sheets import Row, read_sheet

# EEGReference is free text, and these words do not tell one reference from another.
_FILLERS = {"a", "an", "and", "at", "common", "electrode", "on", "placed", "ref", "reference", "single", "the", "to"}
_NO_REFERENCE = ("", "n/a", "na", "unknown")


def _stated(row: Row, column: str) -> str:
    """Return a cell's text, which is empty for n/a."""
    return "" if row.text(column).lower() == "n/a" else row.text(column)


def channel_facts(tree: Tree, scan: Scan, encoding: str | None) -> dict[str, ChannelFacts] | None:
    """Return what the scan's channels.tsv says of each channel, or None if it has none."""
    if (path := tree.sidecar(scan, "channels")) is None:
        return None
    return {
        row.text("name"): ChannelFacts(_stated(row, "type"), _stated(row, "units"), row.text("status").lower() == "bad")
        for row in read_sheet(path, "name", encoding)
    }


def events_of(tree: Tree, scan: Scan, encoding: str | None, labels: AskedLabels) -> Events | None:
    """Return the scan's events, or None if it has no events.tsv."""
    path = tree.sidecar(scan, "events")
    return Events(path, tree.metadata(scan, "events"), encoding, labels) if path else None


def entry_of(tree: Tree, scan: Scan, events: Events | None, encoding: str | None) -> Entry:
    """Return the scan with all that its sidecars say of its signal, for training and prediction alike."""
    return Entry(
        scan.path,
        scan.name,
        subject=scan.subject,
        channel_facts=channel_facts(tree, scan, encoding),
        joins=_stated_joins(tree, scan, events),
    )


def _stated_joins(tree: Tree, scan: Scan, events: Events | None) -> StatedJoins:
    """Return what the sidecars say of the joins and epochs in a scan's signal."""
    metadata = tree.metadata(scan, scan.datatype)
    onsets = events.joins() if events else ()
    recording_type = str(metadata.get("RecordingType")).strip().lower()
    if recording_type.startswith("epoch"):
        longest_s = events.longest_s() if events else 0.0
        return StatedJoins(onsets, "epoched", _seconds(metadata.get("EpochLength")), longest_s)
    return StatedJoins(onsets, "discontinuous" if recording_type == "discontinuous" else "continuous")


def _seconds(value: object) -> float | None:
    """Return a positive number, which some sidecars write as text, or else None."""
    try:
        seconds = float(str(value))
    except ValueError:
        return None
    return seconds if 0 < seconds < math.inf else None


def warn_of_references(tree: Tree, scans: list[Scan]) -> None:
    """Warn if the sidecars name different references, as a model can learn those in place of the classes."""
    groups: dict[frozenset[str], list[tuple[str, Scan]]] = defaultdict(list)
    for scan in scans:
        key = "iEEGReference" if scan.datatype == "ieeg" else "EEGReference"
        reference = str(tree.metadata(scan, scan.datatype).get(key) or "").strip()
        if reference.lower() not in _NO_REFERENCE:
            words = {word.removesuffix("s") for word in re.findall(r"[^\W_]+", reference.casefold())}
            groups[frozenset(words - _FILLERS)].append((reference, scan))
    if len(groups) > 1:
        examples = []
        for group in groups.values():
            first_spelling, _ = group[0]
            names = [scan.path.name for _, scan in group]
            examples.append(f"{first_spelling!r} in {listing(names, 1)}")
        warn(
            f"The recordings differ in their reference ({key}): {listing(examples, 4)}. A model can learn that in "
            "place of the classes, unless they are re-referenced, as with preprocess.reference=average."
        )
