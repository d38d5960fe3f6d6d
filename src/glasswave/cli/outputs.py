"""Keeps a command's output from replacing what the user gave it."""

from collections.abc import Iterable
from pathlib import Path

from glasswave.errors import GlasswaveError
from glasswave.runs.folder import RESULTS


def check_output(path: Path, run: Path, inputs: Iterable[Path] = ()) -> None:
    if path.is_dir():
        raise GlasswaveError(f"{path} is a folder. Name a file to write.")
    protected = [*inputs, *(run / name for name in (*RESULTS, "run.json"))]
    if path.exists() and any(other.exists() and path.samefile(other) for other in protected):
        raise GlasswaveError(f"{path} is one of the inputs or a part of the run. Write to another file.")
