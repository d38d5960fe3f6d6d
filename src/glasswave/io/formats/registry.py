"""Choose the reader for a file, and turn a failure to read it into a clear error."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from glasswave.errors import GlasswaveError, GlasswaveWarning
from glasswave.io.formats.shared.companions import COMPANIONS, FOLDERS, find_sibling, is_folder_recording, main_file
from glasswave.io.rates import with_nominal_rates
from glasswave.io.recording import Contents

# The module whose `read` opens each extension. It is imported when needed, as pandas and MNE are slow to load.
READERS = {
    ".edf": "edf.reader",
    ".rec": "edf.reader",
    ".bdf": "edf.reader",
    ".vhdr": "brainvision",
    ".ahdr": "brainvision",
    ".set": "eeglab",
    ".fif": "fif",
    ".fif.gz": "fif",
    ".gdf": "gdf",
    ".cnt": "cnt",
    ".mff": "egi",
    ".lay": "persyst",
    ".nxe": "eximia",
    ".nedf": "nedf",
    ".easy": "easy",
    ".xdf": "xdf.reader",
    ".xdfz": "xdf.reader",
    ".xdf.gz": "xdf.reader",
    ".cdt": "other_mne",
    ".ns3": "other_mne",
    ".mefd": "other_mne",
    ".ds": "other_mne",
    ".sqd": "other_mne",
    ".con": "other_mne",
    ".snirf": "other_mne",
    ".mat": "matlab",
    ".npy": "npy",
    ".npz": "npy",
    ".arff": "arff",
    ".xlsx": "excel",
    ".xlsm": "excel",
    ".parquet": "parquet",
    ".csv": "text.reader",
    ".csv.gz": "text.reader",
    ".tsv": "text.reader",
    ".tsv.gz": "text.reader",
    ".txt": "text.reader",
    ".txt.gz": "text.reader",
}
# Extensions that many programs use, each with the bytes that a recording starts with, and the module that reads it.
_BY_START = {
    ".eeg": (rb"(EEG|QI|DAE)-\d{3}", "nihon_kohden"),
    ".dat": (rb"BCI2000V=|HeaderLen=", "bci2000"),
    ".raw": (rb"\0\0\0[\2-\7]", "egi"),
    ".hdr": (rb"\[GeneralInfo\]", "other_mne"),
    ".asc": (rb"\*\* CONVERTED FROM", "other_mne"),
}
# Extensions that many programs use, each with the extensions of a header that marks the file as a recording.
_BY_HEADER = {".dat": (".dap",), ".data": (".head",)}
_CURRY_COMPANIONS = (".dap", ".rs3", ".dpa", ".dpo", ".cef")
# The names that MNE gives FIF files without a signal.
_NO_SIGNAL = re.compile(r"[-_](annot|eve|ave|cov|ica|proj|trans|fwd|inv|src|bem|bem-sol|fiducials)\.fif(\.gz)?$")


def extension(path: Path) -> str:
    """Return the file's extension in lower case. A gzipped file has a double one, such as `.csv.gz`."""
    n_suffixes = 2 if path.suffix.lower() == ".gz" else 1
    return "".join(path.suffixes[-n_suffixes:]).lower()


def _reader_module(path: Path) -> str | None:
    """Return the name of the module that reads the file or folder, or None if no module does."""
    suffix = extension(path)
    exists = is_folder_recording(path) if suffix in FOLDERS else path.is_file()
    if not exists:
        return None
    if suffix in _BY_START:
        signature, module = _BY_START[suffix]
        with reading(path), path.open("rb") as file:
            if re.match(signature, file.read(32)):
                return module
    if suffix == ".bin" and (path.stem.endswith("_meg") or path.name.startswith("Artemis")):
        return "other_mne"
    if find_sibling(path, *_BY_HEADER.get(suffix, ())):
        return "other_mne"
    return READERS.get(suffix)


def stem_of(path: Path) -> str:
    """Return the file's name without its extension, which may have several parts, as `.csv.gz` has."""
    return path.name[: len(path.name) - len(extension(path))]


def is_recording(path: Path) -> bool:
    """Return whether the path is a recording's main file or folder. The signal is not read."""
    if _reader_module(path) is None or main_file(path) is not None:
        return False
    return not _NO_SIGNAL.search(path.name.lower())


def is_companion(path: Path) -> bool:
    """Return whether the file is only a part of a recording, as BrainVision's `.vmrk` or a file in an `.mff` is."""
    if main_file(path) is not None:
        return True
    return extension(path) in COMPANIONS and _reader_module(path) is None


def _no_reader_error(path: Path) -> GlasswaveError:
    """Return the error that explains why no reader takes the path."""
    suffix = extension(path)
    if suffix in FOLDERS and path.exists():
        return GlasswaveError(
            f"{path} is no folder with {FOLDERS[suffix]} in it, as a {suffix} recording is. Unpack it whole."
        )
    if path.is_dir():
        return GlasswaveError(f"{path} is a folder, not a recording.")
    if not path.is_file():
        return GlasswaveError(f"{path} does not exist.")
    if is_companion(path):
        header = main_file(path)
        header_name = header.name if header else path.stem + COMPANIONS[suffix]
        return GlasswaveError(f"{path} is only a part of a recording. Name its header, {header_name}.")
    if suffix in _BY_START or suffix in _BY_HEADER:
        return GlasswaveError(
            f"{path} is in none of the {suffix} formats that Glasswave reads, and has no header beside it. "
            "Copy its header there too, or export it as EDF; if it is a text table, rename it to .txt."
        )
    return GlasswaveError(f"{path} has no extension that Glasswave reads: {' '.join(READERS)}.")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn an exception in the `with` block into a `GlasswaveError` that names the file.

    The libraries that read the formats raise exceptions of every kind on a damaged file.
    """
    try:
        yield
    except (GlasswaveError, GlasswaveWarning, MemoryError):
        raise
    except OSError as error:
        raise GlasswaveError(f"Cannot read {path}: {error.strerror or error}.") from error
    except Exception as error:
        cause = str(error).rstrip(".") or type(error).__name__
        raise GlasswaveError(
            f"{path} is damaged, or is no {extension(path)} recording: {cause}. Copy or export it again."
        ) from error


def read_contents(path: Path, sfreq: float | None = None) -> Contents:
    """Open a recording with the reader of its format. `sfreq` is the sampling rate for a file that states none."""
    if sfreq is not None and not 0 < sfreq < math.inf:
        raise GlasswaveError(f"The sampling rate must be a positive number of Hz, not {sfreq}.")
    # Any of Curry's files stands for the recording, as it does in MNE.
    if extension(path) in _CURRY_COMPANIONS and path.is_file():
        path = main_file(path) or path
    module = _reader_module(path)
    if module is None:
        raise _no_reader_error(path)
    if path.is_file() and path.stat().st_size == 0:
        raise GlasswaveError(f"{path} is empty.")
    read = import_module(f"glasswave.io.formats.{module}").read
    with reading(path):
        return with_nominal_rates(read(path, sfreq))
