"""Writing a job's outputs so that one which fails does not cost the scores, the model or the other outputs."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from glasswave.errors import GlasswaveError

Writer = Callable[[Path], object]


class OutputsFailed(GlasswaveError):
    """A job finished and kept its `metrics`, but could not write all its outputs."""

    def __init__(self, failures: list[str], kept: str, metrics: dict[str, Any]) -> None:
        super().__init__(" ".join([*failures, kept]))
        self.metrics = metrics


def write_each(writers: Mapping[Path, Writer]) -> list[str]:
    """Call every writer with its path, and return a sentence for each one that failed."""
    failures = []
    for path, write in writers.items():
        try:
            write(path)
        except Exception as error:  # Exporters and plotting libraries raise errors of every kind.
            first_line = str(error).strip().partition("\n")[0].rstrip(".")
            cause = first_line if isinstance(error, GlasswaveError) else f"{type(error).__name__}: {first_line}"
            failures.append(f"{path} could not be written ({cause}).")
    return failures
