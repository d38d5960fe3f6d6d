"""Recordings that are several files: which belong together, and a private view of them for a library to open."""

import re
import shutil
import tempfile
import weakref
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path, PureWindowsPath

from glasswave.errors import GlasswaveError, warn

# Extensions that are a part of a recording wherever they are found, each with that of its header.
COMPANIONS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".amrk": ".ahdr", ".fdt": ".set"}
MAX_HEADER_BYTES = 2**26
# Recordings that are folders, each with what it must hold.
FOLDERS = {".mff": "info.xml", ".ds": "*.res4", ".mefd": "*.timd"}
# Extensions that are a part of a recording if one of these lies beside them.
_OWNERS = {
    ".eeg": (".vhdr", ".ahdr"),
    ".dat": (".vhdr", ".ahdr", ".lay", ".set"),
    ".seg": (".vhdr",),
    ".head": (".data",),
    ".info": (".easy", ".nedf"),
    # Neuroelectrics saves one recording in several forms.
    ".easy": (".nedf", ".edf"),
    **dict.fromkeys((".21e", ".pnt", ".log", ".11d", ".bft", ".cmt", ".cn2", ".cn3", ".egf", ".reg"), (".eeg",)),
    **dict.fromkeys((".dap", ".rs3", ".dpa", ".dpo", ".cef", ".ceo"), (".cdt", ".dat")),
    **dict.fromkeys((".evt", ".trg", ".sen"), (".cnt", ".eeg")),
}


def beside(path: Path, *extensions: str) -> Path | None:
    """The first file of this name with one of these extensions, in either case."""
    spellings = (spelling for extension in extensions for spelling in (extension, extension.upper(), extension.title()))
    return next((found for spelling in spellings if (found := path.with_suffix(spelling)).is_file()), None)


def is_folder_recording(path: Path) -> bool:
    return path.suffix.lower() in FOLDERS and any(path.glob(FOLDERS[path.suffix.lower()]))


def _previous_split(path: Path) -> Path | None:
    """FIF files over 2 GB are split, and each part ends by naming the next."""
    if not (match := re.fullmatch(r"(.+_split-)(\d+)(_.+)|(.+)-(\d+)(\.fif(?:\.gz)?)", path.name)):
        return None
    if match[1]:
        previous = path.with_name(f"{match[1]}{int(match[2]) - 1:0{len(match[2])}}{match[3]}")
    else:
        previous = path.with_name(match[4] + (f"-{int(match[5]) - 1}" if int(match[5]) > 1 else "") + match[6])
    if not previous.is_file():
        return None
    with previous.open("rb") as file:
        file.seek(max(0, previous.stat().st_size - 4096))
        return previous if path.name.encode(errors="replace") in file.read() else None


def owner(path: Path) -> Path | None:
    """The recording that this file is a part of, if that is there."""
    if folder := next((parent for parent in path.parents if is_folder_recording(parent)), None):
        return folder
    if path.suffix.lower() == ".fif":
        return _previous_split(path)
    if owners := _OWNERS.get(path.suffix.lower()):
        # Curry adds to the whole name, as in a.cdt.dpa.
        whole = path.with_suffix("")
        return whole if whole.suffix.lower() in owners and whole.is_file() else beside(path, *owners)
    return None


def header_bytes(path: Path) -> bytes:
    if path.stat().st_size > MAX_HEADER_BYTES:
        raise GlasswaveError(
            f"{path} is over {MAX_HEADER_BYTES // 2**20} MiB, too large for a header. Check its extension."
        )
    return path.read_bytes()


def named_part(header: Path, name: str, *extensions: str) -> Path | None:
    """The file that a header names. Renaming and copying leave old names there, so its own namesake comes first."""
    written = PureWindowsPath(name)
    usual = [written.suffix.lower()] if written.suffix.lower() not in ("", header.suffix.lower()) else []
    there = (header.parent / written.name, header.parent / name)
    named = next((found for found in there if found.is_file()), None)
    # Where the named file is there, a namesake of another kind is likelier a side file than the data.
    own = beside(header, *usual, *(() if named else extensions))
    if own and written.stem.lower() != header.stem.lower():
        warn(f"{header} names {written.name}, as it would after renaming; {own.name} beside it was read in its place.")
    elif named and not own and (other := beside(named, header.suffix.lower())) and other != header:
        warn(f"{header} names {named.name}, which also belongs to {other.name}. Check that this is meant.")
    return own or named


def missing(header: Path, name: object) -> GlasswaveError:
    return GlasswaveError(f"{header} needs a companion file that is not beside it: {name}. Copy that there too.")


class Staged:
    """A folder of links and mended headers under the names that a library expects. It goes with its last reference."""

    def __init__(self, files: Mapping[str, Path | bytes]) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="glasswave-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)
        for name, source in files.items():
            if (target := self.path / name).exists():
                continue
            if isinstance(source, bytes):
                target.write_bytes(source)
            else:
                _stand_in(source.resolve(), target)


def _stand_in(source: Path, target: Path) -> None:
    """Windows lets few users make symbolic links, and a hard link cannot leave its drive."""
    for link in (target.symlink_to, target.hardlink_to):
        with suppress(OSError, NotImplementedError):
            return link(source)
    (shutil.copytree if source.is_dir() else shutil.copyfile)(source, target)
    return None
