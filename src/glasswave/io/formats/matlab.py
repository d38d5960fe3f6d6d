"""MATLAB files: FieldTrip's data, EEGLAB's epochs, or any one matrix with its rate and names."""

from pathlib import Path

from glasswave.errors import GlasswaveError, listing
from glasswave.io.formats import bbci, fieldtrip
from glasswave.io.formats.shared.structs import load, structs
from glasswave.io.formats.shared.variables import from_variables, leaves
from glasswave.io.recording import Contents


def read(path: Path, sfreq: float | None) -> Contents:
    variables = load(path)
    found = {name: struct for name, struct in structs(variables) if fieldtrip.is_fieldtrip(struct)}
    if len(found) > 1:
        raise GlasswaveError(f"{path} holds several FieldTrip data sets ({listing(found)}). Save each in its own file.")
    if found:
        return fieldtrip.from_struct(path, *found.values())
    for _, struct in structs(variables):
        if {"data", "srate", "nbchan", "pnts", "trials", "xmin"} <= struct.keys() and struct["trials"] > 1:
            # Imported here, as it loads MNE.
            from glasswave.io.formats import eeglab

            return eeglab.from_struct(path, struct)
    return bbci.completed(path, from_variables("MATLAB", path, dict(leaves(variables)), sfreq), variables)
