"""Recognising a dataset's layout, and with it the data source that loads it."""

import re
import shlex
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from glasswave.data.recognition import annotated, bids
from glasswave.data.recognition.named_classes import label_pattern
from glasswave.data.recognition.proposal import Proposal
from glasswave.data.recognition.subjects import are_named_after_people
from glasswave.data.recognition.vocabulary import MAX_CLASSES, NO_CLASS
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

_TEXT_EXTENSIONS = (".csv", ".tsv", ".txt")
_TABLE_EXTENSIONS = (*_TEXT_EXTENSIONS, ".arff", ".xlsx", ".xlsm", ".parquet")


def recognise(place: Path, given: Mapping[str, Any]) -> Proposal:
    """Return the data source and the keys that load a folder, a manifest or a table.

    Args:
        place: The folder or file.
        given: The `data` keys that the user has set already.
    """
    if not place.exists():
        raise GlasswaveError(f"{place} does not exist. Name a dataset's folder, a manifest or a table.")
    if place.is_dir():
        top_level = sorted(path for path in place.iterdir() if not is_hidden(Path(path.name)))
    else:
        top_level = [place]
    if place.is_dir() and is_bids(place):
        proposal = Proposal("a BIDS dataset", "bids", given, {"path": str(place)})
        bids.suggest_keys(proposal, place)
        return proposal
    manifests = [path for path in top_level if "path" in _headings(path)]
    if len(manifests) > 1:
        raise GlasswaveError(f"{place} has the manifests {listing(p.name for p in manifests)}. Check one of them.")
    if manifests:
        return _for_manifest(manifests[0], given)
    if place.is_file():
        return _for_table(place, given)
    bonn_archives = {f"{letter}.ZIP" for letter in FILE_LETTER.values()}
    if bonn_archives <= {path.name.upper() for path in top_level}:
        return Proposal("the Bonn sets", "bonn", given, {"path": str(place)})
    if datasets := [path for path in top_level if path.is_dir() and is_bids(path)]:
        raise GlasswaveError(f"{place} holds BIDS datasets. Check one of them: {listing(datasets)}.")
    return _for_recordings(place, given)


def _for_recordings(place: Path, given: Mapping[str, Any]) -> Proposal:
    """Return the proposal for a folder of recordings, which are labelled by subfolder, name or annotations."""
    recordings, label_files = recordings_in(place, [])
    if len(recordings) == 1 and not label_files and extension(recordings[0]) in _TABLE_EXTENSIONS:
        return _for_table(recordings[0], given)
    names = [relative_name(path, place) for path in recordings]
    folders = sorted({name.split("/")[0] for name in names if "/" in name})
    may_be_classes = (
        len(folders) > 1 and not are_named_after_people(folders) and not any(map(NO_CLASS.fullmatch, folders))
    )
    if may_be_classes and not label_files and not given.get("label_pattern"):
        return _for_class_folders(place, given)
    proposal = Proposal("recordings", "annotated", given, {"path": str(place)})
    annotated.suggest_keys(proposal, place, recordings, label_files)
    if may_be_classes and not proposal.get("label_pattern"):
        proposal.remarks.append(f"If the folders {listing(folders)} are the classes, use data=folder.")
    return proposal


def _for_class_folders(place: Path, given: Mapping[str, Any]) -> Proposal:
    """Return the proposal for a folder with a subfolder for each class."""
    proposal = Proposal("a folder for each class", "folder", given, {"path": str(place)})
    entries = proposal.build_source().noted_entries(place, [])
    suggest_for_labelled(proposal, entries)
    # The folders may be people, as in alice/rest.edf.
    by_folder = [replace(entry, subject=entry.label) for entry in entries]
    if pattern := label_pattern(by_folder, in_folders=False):
        keys = shlex.join([f"data.label_pattern={pattern}", "data.subject_pattern=^([^/]+)/"])
        proposal.remarks.append(f"If the folders are people, and the classes are in the files' names, add {keys}.")
    return proposal


def _headings(path: Path) -> set[str]:
    """Return the cells of a text table's first lines as column names; none for any other file."""
    if extension(path) not in _TEXT_EXTENSIONS or not path.is_file():
        return set()
    lines = text_head(path).split("\n")[:5]
    return {column_key(cell.strip(' "')) for line in lines for cell in re.split(r"[,;\t|]", line)}


def _for_manifest(path: Path, given: Mapping[str, Any]) -> Proposal:
    """Return the proposal for a manifest, whose rows have labels or else point to annotations."""
    proposal = Proposal("a manifest", "manifest", given, {"path": str(path)})
    entries = proposal.build_source().noted_entries(path, [])
    if all(entry.label for entry in entries):
        suggest_for_labelled(proposal, entries)
    else:
        annotated.suggest_labels(proposal, entries)
    return proposal


def _for_table(path: Path, given: Mapping[str, Any]) -> Proposal:
    """Return the proposal for a table with a window in each row."""
    proposal = Proposal("a table with a window in each row", "table", given, {"path": str(path)})
    frame = read_frame(path) if extension(path).removesuffix(".gz") in _TABLE_EXTENSIONS else None
    headings = [] if frame is None else list(frame.columns)
    runs = sample_runs(headings)
    if frame is None or not runs:
        raise GlasswaveError(
            f"{path} is neither a manifest nor a table with a window in each row. Training needs several recordings: "
            "name their folder. To look at one, use glasswave inspect."
        )
    not_samples = [heading for heading in headings if not any(heading in run for run in runs.values())]
    # Without a header, the label's column is numbered like the samples, so the last and the first are tried too.
    candidates = [name for name in (*reversed(not_samples), headings[-1], headings[0]) if not named([name], SUBJECT)]
    max_values = min(len(frame) / 2, MAX_CLASSES)
    with_few_values = [name for name in candidates if 1 < frame[name].nunique() <= max_values]
    label_columns = named(not_samples, LABEL) or with_few_values
    if label_columns:
        column = label_columns[0]
        proposal.suggest(f"The labels are from {column}; data.label_column names another.", label_column=column)
    proposal.lacks_rate = proposal.get("sfreq") is None
    return proposal
