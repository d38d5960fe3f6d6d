"""Find the files that make up one recording, and stage them under the names that a library expects.

The *main file* is the one that users name, such as BrainVision's `.vhdr`. The other files are its *companions*.
"""

import re
import shutil
import tempfile
import weakref
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path, PureWindowsPath

from glasswave.errors import GlasswaveError, warn

# Extensions that always mark a companion, each with the extension of its main file.
COMPANIONS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".amrk": ".ahdr", ".fdt": ".set"}
MAX_HEADER_BYTES = 2**26
# Recordings that are folders, each with a file that the folder must hold.
FOLDERS = {".mff": "info.xml", ".ds": "*.res4", ".mefd": "*.timd"}
# Extensions that mark a companion only if a main file with one of the listed extensions is in the same folder.
_MAIN_EXTENSIONS = {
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
# The parts of a split FIF file: a_split-02_eeg.fif in BIDS, and otherwise a-1.fif, which follows a.fif.
_BIDS_SPLIT = re.compile(r"(.+_split-)(\d+)(_.+)")
_MNE_SPLIT = re.compile(r"(.+)-(\d+)(\.fif(?:\.gz)?)")


def _first_file(candidates: Iterable[Path]) -> Path | None:
    return next((candidate for candidate in candidates if candidate.is_file()), None)


def find_sibling(path: Path, *extensions: str) -> Path | None:
    """Return the first existing file that has the path's stem and one of the extensions, in lower or upper case."""
    for extension in extensions:
        spellings = (extension, extension.upper(), extension.title())
        if sibling := _first_file(map(path.with_suffix, spellings)):
            return sibling
    return None


def is_folder_recording(path: Path) -> bool:
    """Return whether the path is a recording that is stored as a folder, such as EGI's `.mff`."""
    suffix = path.suffix.lower()
    return suffix in FOLDERS and any(path.glob(FOLDERS[suffix]))


def _previous_split_name(name: str) -> str | None:
    """Return the name that the previous part of a split FIF file would have, or None if `name` has no part number."""
    if match := _BIDS_SPLIT.fullmatch(name):
        prefix, number, suffix = match.groups()
        return f"{prefix}{int(number) - 1:0{len(number)}}{suffix}"
    if match := _MNE_SPLIT.fullmatch(name):
        stem, number, suffix = match.groups()
        return f"{stem}-{int(number) - 1}{suffix}" if int(number) > 1 else stem + suffix
    return None


def _previous_split(path: Path) -> Path | None:
    """Return the FIF file that this one continues, if there is one. FIF files over 2 GB are split into parts."""
    previous_name = _previous_split_name(path.name)
    if previous_name is None:
        return None
    previous = path.with_name(previous_name)
    if not previous.is_file():
        return None
    # Each part ends by naming the next.
    with previous.open("rb") as file:
        file.seek(max(0, previous.stat().st_size - 4096))
        ending = file.read()
    return previous if path.name.encode(errors="replace") in ending else None


def main_file(path: Path) -> Path | None:
    """Return the main file or folder of which `path` is a companion, or None if there is none."""
    for parent in path.parents:
        if is_folder_recording(parent):
            return parent
    if path.suffix.lower() == ".fif":
        return _previous_split(path)
    main_extensions = _MAIN_EXTENSIONS.get(path.suffix.lower())
    if not main_extensions:
        return None
    # Curry appends an extension to the main file's whole name, as in a.cdt.dpa.
    shortened = path.with_suffix("")
    if shortened.suffix.lower() in main_extensions and shortened.is_file():
        return shortened
    return find_sibling(path, *main_extensions)


def header_bytes(path: Path) -> bytes:
    """Return the bytes of a header file, refusing a file that is too large to be one."""
    if path.stat().st_size > MAX_HEADER_BYTES:
        raise GlasswaveError(
            f"{path} is over {MAX_HEADER_BYTES // 2**20} MiB, too large for a header. Check its extension."
        )
    return path.read_bytes()


def find_companion(header: Path, name: str, *extensions: str) -> Path | None:
    """Return the companion file that a header refers to, or None if it is missing.

    A renamed or copied header still holds the old name, so a file with the header's own stem takes precedence.

    Args:
        header: The header file.
        name: The companion's name as the header states it, which may be a Windows path.
        extensions: The extensions that such a companion usually has.
    """
    stated = PureWindowsPath(name)
    stated_file = _first_file([header.parent / stated.name, header.parent / name])

    sibling_extensions = []
    if stated.suffix.lower() not in ("", header.suffix.lower()):
        sibling_extensions.append(stated.suffix.lower())
    # If the stated file exists, a sibling with another extension is more likely a side file than the data.
    if stated_file is None:
        sibling_extensions.extend(extensions)
    sibling = find_sibling(header, *sibling_extensions)

    if sibling:
        if stated.stem.lower() != header.stem.lower():
            warn(
                f"{header} names {stated.name}, as it would after renaming; "
                f"{sibling.name} beside it was read in its place."
            )
        return sibling
    if stated_file:
        other_header = find_sibling(stated_file, header.suffix.lower())
        if other_header and other_header != header:
            warn(
                f"{header} names {stated_file.name}, which also belongs to {other_header.name}. "
                "Check that this is meant."
            )
    return stated_file


def missing_companion_error(header: Path, name: object) -> GlasswaveError:
    return GlasswaveError(f"{header} needs a companion file that is not beside it: {name}. Copy that there too.")


class Staged:
    """A temporary folder that offers files under the names that a library expects.

    `files` maps each name to a file to link, or to the bytes of a corrected header. The folder is deleted when this
    object is garbage-collected.
    """

    def __init__(self, files: Mapping[str, Path | bytes]) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="glasswave-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)
        for name, source in files.items():
            target = self.path / name
            # On some file systems, names that differ only in case are one file.
            if target.exists():
                continue
            if isinstance(source, bytes):
                target.write_bytes(source)
            else:
                _link_or_copy(source.resolve(), target)


def _link_or_copy(source: Path, target: Path) -> None:
    """Make `target` a link to `source`, or a copy if no link can be made."""
    # Windows lets few users make symbolic links, and a hard link cannot leave its drive.
    for make_link in (target.symlink_to, target.hardlink_to):
        with suppress(OSError, NotImplementedError):
            make_link(source)
            return
    if source.is_dir():
        shutil.copytree(source, target)
    else:
        shutil.copyfile(source, target)
