"""What to tell a user about files in a format that is not read."""

import re
from pathlib import Path

from glasswave.io.folders import text_head
from glasswave.io.formats.registry import READERS, extension

_NUMBERS = re.compile(r"[-+\d.eE,;\s]*\d[,;\s]*")
_HEADER_LINES = 5
_ARCHIVES = (".zip", ".tar", ".tar.gz", ".tgz", ".7z", ".rar", ".edf.gz")


def _number_rows(path: Path) -> list[str]:
    """Return the file's first lines if they are numbers, after any header, and else nothing."""
    lines = [line.strip() for line in text_head(path).splitlines() if line.strip()]
    rows = lines[_HEADER_LINES:] or lines[-1:]
    return rows if all(_NUMBERS.fullmatch(row[:200].rstrip("-+.eE")) for row in rows) else []


def remedy(paths: list[Path]) -> str:
    """Say how to make these files readable, judging by the first file of each extension."""
    examples = {extension(path): path for path in reversed(paths)}
    for suffix, path in sorted(examples.items()):
        rows = _number_rows(path)
        if not rows:
            continue
        files = f"The {suffix} files" if suffix else "The files without an extension"
        if any(re.search(r"[,;\s]", row) for row in rows):
            return f"{files} are tables of numbers. If they are recordings, rename them to .txt."
        return (
            f"{files} are text with one number on each line, which tells neither the channels nor the sampling rate. "
            "If each holds one channel, rename them to .txt. If channels follow one another, save each file with a "
            f"column for each of its N channels, as in pandas.DataFrame(numpy.loadtxt({path.name!r}).reshape(N, -1).T, "
            f"columns=NAMES).to_csv({path.stem + '.csv'!r}, index=False). Then give the rate as data.sfreq=HZ."
        )
    if any(suffix in _ARCHIVES for suffix in examples):
        return "Unpack the archives first."
    return f"If they are recordings, export them as EDF, or in another format that is read: {' '.join(READERS)}."
