"""Which reader a file goes to."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from glasswave.errors import GlasswaveError, GlasswaveWarning
from glasswave.io.formats.shared.companions import COMPANIONS, FOLDERS, beside, is_folder_recording, owner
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
    **dict.fromkeys((".cdt", ".ns3", ".mefd", ".ds", ".sqd", ".con", ".snirf"), "other_mne"),
    ".mat": "matlab",
    ".npy": "npy",
    ".npz": "npy",
    ".arff": "arff",
    ".xlsx": "excel",
    ".xlsm": "excel",
    ".parquet": "parquet",
    **{plain + packed: "text.reader" for plain in (".csv", ".tsv", ".txt") for packed in ("", ".gz")},
}
# Extensions that many programs use. Such a file is a recording if it starts so, or has this header beside it.
_BY_START = {
    ".eeg": (rb"(EEG|QI|DAE)-\d{3}", "nihon_kohden"),
    ".dat": (rb"BCI2000V=|HeaderLen=", "bci2000"),
    ".raw": (rb"\0\0\0[\2-\7]", "egi"),
    ".hdr": (rb"\[GeneralInfo\]", "other_mne"),
    ".asc": (rb"\*\* CONVERTED FROM", "other_mne"),
}
_BY_HEADER = {".dat": (".dap",), ".data": (".head",)}
# The names that MNE gives FIF files without a signal.
_NO_SIGNAL = re.compile(r"[-_](annot|eve|ave|cov|ica|proj|trans|fwd|inv|src|bem|bem-sol|fiducials)\.fif(\.gz)?$")


def extension(path: Path) -> str:
    return "".join(path.suffixes[-2:] if path.suffix.lower() == ".gz" else path.suffixes[-1:]).lower()


def _module(path: Path) -> str | None:
    kind = extension(path)
    if not (is_folder_recording(path) if kind in FOLDERS else path.is_file()):
        return None
    if kind in _BY_START:
        with reading(path), path.open("rb") as file:
            if re.match(_BY_START[kind][0], file.read(32)):
                return _BY_START[kind][1]
    if kind == ".bin" and (path.stem.endswith("_meg") or path.name.startswith("Artemis")):
        return "other_mne"
    return "other_mne" if beside(path, *_BY_HEADER.get(kind, ())) else READERS.get(kind)


def is_recording(path: Path) -> bool:
    """Whether this file or folder is the one to name for a recording, judged without reading its signal."""
    return _module(path) is not None and owner(path) is None and not _NO_SIGNAL.search(path.name.lower())


def is_companion(path: Path) -> bool:
    """Whether this file is a part of a recording that goes by another name, or lies in one that is a folder."""
    return owner(path) is not None or (extension(path) in COMPANIONS and _module(path) is None)


def _refusal(path: Path) -> GlasswaveError:
    kind = extension(path)
    if kind in FOLDERS and path.exists():
        return GlasswaveError(
            f"{path} is no folder with {FOLDERS[kind]} in it, as a {kind} recording is. Unpack it whole."
        )
    if not path.is_file():
        return GlasswaveError(f"{path} is a folder, not a recording." if path.is_dir() else f"{path} does not exist.")
    if is_companion(path):
        header = whole.name if (whole := owner(path)) else path.stem + COMPANIONS[kind]
        return GlasswaveError(f"{path} is only a part of a recording. Name its header, {header}.")
    if kind in _BY_START or kind in _BY_HEADER:
        return GlasswaveError(
            f"{path} is in none of the {kind} formats that Glasswave reads, and has no header beside it. "
            "Copy its header there too, or export it as EDF; if it is a text table, rename it to .txt."
        )
    return GlasswaveError(f"{path} has no extension that Glasswave reads: {' '.join(READERS)}.")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """The format libraries meet a damaged file with exceptions of every kind; users get one that names the file."""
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
    if sfreq is not None and not 0 < sfreq < math.inf:
        raise GlasswaveError(f"The sampling rate must be a positive number of Hz, not {sfreq}.")
    # Any of Curry's files stands for the recording, as it does in MNE.
    if extension(path) in (".dap", ".rs3", ".dpa", ".dpo", ".cef") and path.is_file():
        path = owner(path) or path
    if (module := _module(path)) is None:
        raise _refusal(path)
    if path.is_file() and not path.stat().st_size:
        raise GlasswaveError(f"{path} is empty.")
    reader = import_module(f"glasswave.io.formats.{module}").read
    with reading(path):
        return with_nominal_rates(reader(path, sfreq))
