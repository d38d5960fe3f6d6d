"""Read NumPy's `.npy` and `.npz`. Pickled objects are never loaded."""

from pathlib import Path

import numpy as np

from glasswave.errors import GlasswaveError
from glasswave.io.formats.shared.variables import from_variables, walk_arrays
from glasswave.io.recording import Contents


def read(path: Path, sfreq: float | None) -> Contents:
    """Return the contents of a file with one array, or of an archive with a signal among its named arrays."""
    try:
        loaded = np.load(path, mmap_mode="r", allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            variables = {"data": loaded}
        else:
            with loaded:
                variables = dict(loaded)
    except ValueError as error:
        if "pickle" not in str(error) and "Python objects" not in str(error):
            raise
        raise GlasswaveError(
            f"{path} is no plain NumPy array. Pickled objects are never loaded; save the numbers alone."
        ) from None
    return from_variables("NumPy", path, dict(walk_arrays(variables)), sfreq)
