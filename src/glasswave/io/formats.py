"""Which reader a file goes to."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from glasswave.errors import GlasswaveError
from glasswave.io.recording import Contents

# Readers are imported when needed, as pandas and MNE are slow to load.
READERS = {
    ".edf": "edf.read_edf",
    ".rec": "edf.read_edf",
    ".bdf": "edf.read_edf",
    ".vhdr": "through_mne.read_brainvision",
    ".set": "through_mne.read_eeglab",
    ".fif": "through_mne.read_fif",
    ".fif.gz": "through_mne.read_fif",
    ".mat": "arrays.read_matlab",
    ".npy": "arrays.read_numpy",
    ".npz": "arrays.read_numpy",
    **{plain + packed: "text.read_table" for plain in (".csv", ".tsv", ".txt") for packed in ("", ".gz")},
}
COMPANIONS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}


def extension(path: Path) -> str:
    return "".join(path.suffixes[-2:] if path.suffix.lower() == ".gz" else path.suffixes[-1:]).lower()


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """The format libraries meet a damaged file with exceptions of every kind; users get one that names the file."""
    try:
        yield
    except (GlasswaveError, MemoryError):
        raise
    except OSError as error:
        raise GlasswaveError(f"Cannot read {path}: {error.strerror or error}.") from error
    except Exception as error:
        raise GlasswaveError(f"{path} is damaged, or is no continuous {extension(path)} recording: {error}") from error


def read_contents(path: Path, sfreq: float | None = None) -> Contents:
    kind = extension(path)
    if sfreq is not None and not 0 < sfreq < math.inf:
        raise GlasswaveError(f"The sampling rate must be a positive number of Hz, not {sfreq}.")
    if not path.is_file():
        raise GlasswaveError(f"{path} is a folder, not a recording." if path.is_dir() else f"{path} does not exist.")
    if kind in COMPANIONS:
        raise GlasswaveError(f"{path} is only a part of a recording. Name its header, {path.stem}{COMPANIONS[kind]}.")
    if kind not in READERS:
        raise GlasswaveError(f"{path} has no extension that Glasswave reads: {' '.join(READERS)}.")
    if not path.stat().st_size:
        raise GlasswaveError(f"{path} is empty.")
    module, function = READERS[kind].split(".")
    reader = getattr(import_module(f"glasswave.io.{module}"), function)
    with reading(path):
        return reader(path, sfreq)
