"""Which data source a folder or a file is for."""

import re
import shlex
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from glasswave.data.recognition import annotated, bids
from glasswave.data.recognition.named_classes import label_pattern
from glasswave.data.recognition.proposal import Proposal
from glasswave.data.recognition.subjects import name_people
from glasswave.data.recognition.vocabulary import MOST_CLASSES, NO_CLASS
from glasswave.data.recognition.whole_files import suggest_for_labelled
from glasswave.data.recordings.listing import recordings_in, relative_name
from glasswave.data.sources.bids.tree import is_bids
from glasswave.data.sources.bonn import FILE_LETTER
from glasswave.data.sources.table.columns import LABEL, SUBJECT, named, sample_runs
from glasswave.errors import GlasswaveError, listing
from glasswave.io.folders import is_hidden, text_head
from glasswave.io.formats.registry import extension
from glasswave.io.formats.shared.frames import read_frame
from glasswave.io.sheets import column_key

_TEXT = (".csv", ".tsv", ".txt")
_TABLES = (*_TEXT, ".arff", ".xlsx", ".xlsm", ".parquet")


def recognise(place: Path, given: Mapping[str, Any]) -> Proposal:
    """`given` has the `data` keys that the user has set already."""

    def proposal(layout: str, source: str, path: Path = place) -> Proposal:
        return Proposal(layout, source, given, {"path": str(path)})

    if not place.exists():
        raise GlasswaveError(f"{place} does not exist. Name a dataset's folder, a manifest or a table.")
    here = sorted(path for path in place.iterdir() if not is_hidden(Path(path.name))) if place.is_dir() else [place]
    if place.is_dir() and is_bids(place):
        return bids.completed(proposal("a BIDS dataset", "bids"), place)
    if manifests := [path for path in here if "path" in _headings(path)]:
        if len(manifests) > 1:
            raise GlasswaveError(f"{place} has the manifests {listing(p.name for p in manifests)}. Check one of them.")
        return _manifest(proposal("a manifest", "manifest", manifests[0]), manifests[0])
    if place.is_file():
        return _table(proposal("a table with a window in each row", "table"), place)
    if {f"{letter}.ZIP" for letter in FILE_LETTER.values()} <= {path.name.upper() for path in here}:
        return proposal("the Bonn sets", "bonn")
    if inner := [path for path in here if path.is_dir() and is_bids(path)]:
        raise GlasswaveError(f"{place} holds BIDS datasets. Check one of them: {listing(inner)}.")
    recordings, label_files = recordings_in(place, [])
    if len(recordings) == 1 and not label_files and extension(recordings[0]) in _TABLES:
        return _table(proposal("a table with a window in each row", "table", recordings[0]), recordings[0])
    names = [relative_name(path, place) for path in recordings]
    folders = sorted({name.split("/")[0] for name in names if "/" in name})
    by_class = len(folders) > 1 and not name_people(folders) and not any(map(NO_CLASS.fullmatch, folders))
    if by_class and not label_files and not given.get("label_pattern"):
        return _class_folders(proposal("a folder for each class", "folder"), place)
    found = annotated.completed(proposal("recordings", "annotated"), place, recordings, label_files)
    if by_class and not found.get("label_pattern"):
        found.remarks.append(f"If the folders {listing(folders)} are the classes, use data=folder.")
    return found


def _class_folders(proposal: Proposal, place: Path) -> Proposal:
    entries = proposal.built().noted_entries(place, [])
    suggest_for_labelled(proposal, entries)
    # The folders may be people, as in alice/rest.edf.
    by_folder = [replace(entry, subject=entry.label) for entry in entries]
    if pattern := label_pattern(by_folder, in_folders=False):
        keys = shlex.join([f"data.label_pattern={pattern}", "data.subject_pattern=^([^/]+)/"])
        proposal.remarks.append(f"If the folders are people, and the classes are in the files' names, add {keys}.")
    return proposal


def _headings(path: Path) -> set[str]:
    """The cells of a text table's first lines."""
    lines = text_head(path).split("\n")[:5] if extension(path) in _TEXT and path.is_file() else []
    return {column_key(cell.strip(' "')) for line in lines for cell in re.split(r"[,;\t|]", line)}


def _manifest(proposal: Proposal, path: Path) -> Proposal:
    entries = proposal.built().noted_entries(path, [])
    if all(entry.label for entry in entries):
        suggest_for_labelled(proposal, entries)
    else:
        annotated.suggest_labels(proposal, entries)
    return proposal


def _table(proposal: Proposal, path: Path) -> Proposal:
    frame = read_frame(path) if extension(path).removesuffix(".gz") in _TABLES else None
    if frame is None or not (runs := sample_runs(headings := list(frame.columns))):
        raise GlasswaveError(
            f"{path} is neither a manifest nor a table with a window in each row. Training needs several recordings: "
            "name their folder. To look at one, use glasswave inspect."
        )
    rest = [heading for heading in headings if not any(heading in run for run in runs.values())]
    # Without a header, the label's column is numbered like the samples.
    others = [name for name in (*rest[::-1], headings[-1], headings[0]) if not named([name], SUBJECT)]
    few = [name for name in others if 1 < frame[name].nunique() <= min(len(frame) / 2, MOST_CLASSES)]
    if labels := named(rest, LABEL) or few:
        proposal.suggest(f"The labels are from {labels[0]}; data.label_column names another.", label_column=labels[0])
    proposal.lacks_rate = proposal.get("sfreq") is None
    return proposal
