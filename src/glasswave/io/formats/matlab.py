"""Read MATLAB files: FieldTrip's data, EEGLAB's epochs, or any one matrix with its rate and channel names."""

from pathlib import Path

from glasswave.errors import GlasswaveError, listing
from glasswave.io.formats import bbci, fieldtrip
from glasswave.io.formats.shared.structs import load_mat, walk_structs
from glasswave.io.formats.shared.variables import from_variables, walk_arrays
from glasswave.io.recording import Contents

_EEGLAB_FIELDS = {"data", "srate", "nbchan", "pnts", "trials", "xmin"}


def read(path: Path, sfreq: float | None) -> Contents:
    """Return the contents of a `.mat` file, whose variables tell which program's layout it has."""
    variables = load_mat(path)
    fieldtrip_structs = {name: struct for name, struct in walk_structs(variables) if fieldtrip.is_fieldtrip(struct)}
    if len(fieldtrip_structs) > 1:
        raise GlasswaveError(
            f"{path} holds several FieldTrip data sets ({listing(fieldtrip_structs)}). Save each in its own file."
        )
    if fieldtrip_structs:
        (struct,) = fieldtrip_structs.values()
        return fieldtrip.from_struct(path, struct)

    for _, struct in walk_structs(variables):
        if _EEGLAB_FIELDS.issubset(struct) and struct["trials"] > 1:
            # Imported here, as it loads MNE.
            from glasswave.io.formats import eeglab

            return eeglab.from_struct(path, struct)

    contents = from_variables("MATLAB", path, dict(walk_arrays(variables)), sfreq)
    return bbci.with_markers_and_unit(path, contents, variables)
