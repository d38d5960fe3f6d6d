"""Listing a user's folder without what operating systems leave in it, and a first look at its files."""

import gzip
import os
import re
import zlib
from pathlib import Path

from glasswave.io.decoding import GZIP_START

HEAD_BYTES = 2**15
_PAPERWORK = re.compile(
    r"(readme|licen[cs]e|changes|participants|manifest|sha\d*sums|md5sums|records(-with-\w+)?$|subject.info)\b"
    r"|.*_(channels|scans|sessions|electrodes)\.(tsv|csv|txt)|.*\.(json|md|pdf|html?)$"
)
_SYSTEM_FILES = ("__macosx", "thumbs.db", "desktop.ini")


def is_hidden(relative: Path) -> bool:
    """Return whether a part of the path is hidden, or was left by an operating system or an office program."""
    return any(part.startswith((".", "~$")) or part.lower() in _SYSTEM_FILES for part in relative.parts)


def visible_files(folder: Path) -> list[Path]:
    """Return the files below `folder` that are not hidden, sorted. Links are followed, unless they lead back up."""
    files = []
    for parent, folders, names in os.walk(folder, followlinks=True):
        here = Path(parent)
        above = {path.resolve() for path in (here, *here.parents)}
        folders[:] = [name for name in folders if not is_hidden(Path(name)) and (here / name).resolve() not in above]
        files += [here / name for name in names if not is_hidden(Path(name))]
    return sorted(files)


def is_paperwork(path: Path) -> bool:
    """Return whether the name is that of a file which describes a dataset, such as a README or a licence."""
    return bool(_PAPERWORK.match(path.name.lower()))


def text_head(path: Path) -> str:
    """Return a file's first whole lines, to tell its kind by. Only ASCII characters are sure to be right."""
    try:
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
        if head.startswith(GZIP_START):
            with gzip.open(path) as packed:
                head = packed.read(HEAD_BYTES)
    except (OSError, EOFError, zlib.error):
        return ""
    # Without its zero bytes and its mark, UTF-16 reads as ASCII.
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode(errors="replace")
    text = re.sub(r"\r+\n?", "\n", text).rstrip("\x1a")
    if len(head) < HEAD_BYTES:
        return text
    whole_lines = text.rpartition("\n")[0]
    return whole_lines or text
