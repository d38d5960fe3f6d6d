"""NumPy's `.npy` and `.npz`, without pickled objects."""

from pathlib import Path

import numpy as np

from glasswave.errors import GlasswaveError
from glasswave.io.formats.shared.variables import from_variables, leaves
from glasswave.io.recording import Contents


def read(path: Path, sfreq: float | None) -> Contents:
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
    return from_variables("NumPy", path, dict(leaves(variables)), sfreq)
