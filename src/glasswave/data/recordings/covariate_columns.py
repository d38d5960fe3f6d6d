"""Find the columns that `data.covariates` names, and give each window its values."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np

from glasswave.config import did_you_mean
from glasswave.data.covariates import is_known, parse_covariate
from glasswave.data.recordings.entries import Entry
from glasswave.data.windows import WindowSet
from glasswave.errors import GlasswaveError, listing
from glasswave.io.sheets import read_sheet

PARTICIPANTS = "participants.tsv"


def entry_covariates(
    entries: list[Entry], names: list[str], place: Path, encoding: str | None
) -> dict[str, np.ndarray]:
    """Return each covariate's value for each entry.

    A column that the entries lack is sought in the participants.tsv of `place`, which is `data.path`.
    """
    table = (place if place.is_dir() else place.parent) / PARTICIPANTS
    lacking = [name for name in names if name not in _columns(entries)]
    if lacking and table.is_file():
        entries = _with_participants(entries, table, lacking, encoding)
    columns = _columns(entries)
    places = [entry.name for entry in entries]
    covariates = {}
    for name in names:
        if not columns:
            raise GlasswaveError(
                f"data.covariates needs a table, and there is no {table}. Write one with the columns participant_id "
                f"and {listing(names)}, or use data=manifest."
            )
        if name not in columns:
            raise GlasswaveError(
                f"data.covariates: {place} has no values in a column {name!r}.{did_you_mean(name, columns)} "
                f"Choose from: {listing(columns, 40)}."
            )
        covariates[name] = parse_covariate(name, [entry.traits.get(name, "") for entry in entries], places)
    return covariates


def _columns(entries: list[Entry]) -> list[str]:
    return list(dict.fromkeys(column for entry in entries for column in entry.traits if column))


def _with_participants(entries: list[Entry], table: Path, wanted: list[str], encoding: str | None) -> list[Entry]:
    """Add the row of each entry's participant to its traits. Two rows of one person must agree in `wanted` columns."""
    people: dict[str, dict[str, str]] = defaultdict(dict)
    for row in read_sheet(table, "participant_id", encoding):
        person = row.text("participant_id")
        if not person:
            raise GlasswaveError(f"{row.place} has no participant_id.")
        known = people[person.removeprefix("sub-")]
        for column, cell in row.cells.items():
            if column in wanted and cell and known.get(column) not in (None, "", cell):
                raise GlasswaveError(f"{row.place} lists {person} again, with another {column}. Keep one row.")
            known[column] = known.get(column) or cell
    participants = [_participant(entry) for entry in entries]
    if people.keys().isdisjoint(participants):
        raise GlasswaveError(
            f"{table} lists {listing(people, 3) or 'nobody'}, but the recordings are of "
            f"{listing(dict.fromkeys(participants), 3)}. Make participant_id and the subjects agree."
        )
    return [
        replace(entry, traits={**people.get(participant, {}), **entry.traits})
        for entry, participant in zip(entries, participants, strict=True)
    ]


def _participant(entry: Entry) -> str:
    """Return the entry's subject without `sub-`. Without a subject, the file's name stands for one."""
    if entry.subject:
        return entry.subject.removeprefix("sub-")
    match = re.search(r"\bsub-([^\W_]+)", entry.name)
    return match[1] if match else PurePosixPath(entry.name).stem


def with_covariates(windows: WindowSet, entries: list[Entry], covariates: dict[str, np.ndarray]) -> WindowSet:
    """Return the windows with the covariates of their entries, and with a note on each that has missing values."""
    by_window = {name: _window_values(name, values, entries, windows) for name, values in covariates.items()}
    notes = list(windows.notes)
    for name, values in by_window.items():
        lacking = np.unique(windows.recordings[~is_known(values)])
        if len(lacking):
            notes.append(f"The covariate {name} is missing for {len(lacking)} of the recordings: {listing(lacking)}.")
    return replace(windows, covariates=by_window, notes=notes)


def _window_values(name: str, values: np.ndarray, entries: list[Entry], windows: WindowSet) -> np.ndarray:
    """Return for each window the value of its recording or, where a recording's rows differ, of its own row."""
    entries_by_file: dict[Path, list[int]] = defaultdict(list)
    for index, entry in enumerate(entries):
        entries_by_file[entry.path.resolve()].append(index)
    # A recording goes by the name in its first row.
    entries_by_name = {entries[indices[0]].name: indices for indices in entries_by_file.values()}
    recordings, recording_of_window = np.unique(windows.recordings, return_inverse=True)
    known = is_known(values)
    middles_s = windows.start_s + windows.window_samples / windows.sfreq / 2

    first_entries = np.array([entries_by_name[recording][0] for recording in recordings])
    entry_of_window = first_entries[recording_of_window]
    for number, recording in enumerate(recordings):
        indices = [index for index in entries_by_name[recording] if known[index]]
        if not indices or len(entries_by_name[recording]) == 1:
            continue
        rows = np.flatnonzero(recording_of_window == number)
        if len(np.unique(values[indices])) == 1:
            entry_of_window[rows] = indices[0]
            continue
        assigned = np.zeros(len(rows), bool)
        for index in entries_by_name[recording]:
            inside = (middles_s[rows] >= entries[index].start_s) & (middles_s[rows] < entries[index].end_s)
            if (values[entry_of_window[rows[inside & assigned]]] != values[index]).any():
                raise GlasswaveError(f"data.covariates: two rows give the same time of {recording} another {name}.")
            entry_of_window[rows[inside]] = index
            assigned |= inside
    return values[entry_of_window]
