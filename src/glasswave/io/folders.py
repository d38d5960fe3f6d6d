"""Listing a user's folder without what operating systems leave in it."""

import os
from pathlib import Path

_LITTER = ("__macosx", "thumbs.db", "desktop.ini")


def is_hidden(relative: Path) -> bool:
    return any(part.startswith((".", "~$")) or part.lower() in _LITTER for part in relative.parts)


def visible_files(folder: Path) -> list[Path]:
    """Every file below `folder`, in a fixed order. Links to folders are followed, except back up the same path."""
    files = []
    for parent, folders, names in os.walk(folder, followlinks=True):
        here = Path(parent)
        above = {path.resolve() for path in (here, *here.parents)}
        folders[:] = [name for name in folders if not is_hidden(Path(name)) and (here / name).resolve() not in above]
        files += [here / name for name in names if not is_hidden(Path(name))]
    return sorted(files)
