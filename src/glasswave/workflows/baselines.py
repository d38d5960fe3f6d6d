"""The context of new recordings: a person's other files for the baseline, and what to tell the user about both."""

from collections.abc import Callable, Hashable, Sequence
from pathlib import Path

import numpy as np

from glasswave.data.context.grid import Grid
from glasswave.data.context.reader import Recording
from glasswave.data.new_recordings import NewRecording
from glasswave.errors import GlasswaveError, warn
from glasswave.evaluation.timeline import WindowAnswers
from glasswave.report.text.numbers import counted
from glasswave.workflows.in_context import ContextFeatures, RecordingContext


def file_identity(path: Path) -> Hashable:
    """Return what is the same for all names of one file. What is no file equals nothing else."""
    try:
        facts = path.stat()
    except OSError:
        return object()
    # Not every file system numbers its files.
    return (facts.st_dev, facts.st_ino) if facts.st_ino else path.resolve()


class NewContexts:
    """Gives each recording of one command its context. Recordings are pooled only with the `others`.

    Args:
        features: Those of the run.
        others: The person's other recordings, by their `file_identity`. Each is read once, when it is first needed.
    """

    def __init__(self, features: ContextFeatures, others: dict[Hashable, Recording]) -> None:
        self.features = features
        self._others = dict(zip(others, features.reader.grids(list(others.values())), strict=True))
        self._said: set[str] = set()

    def count_unread(self) -> int:
        """Return how many windows of the other recordings are still to be read."""
        return sum(grid.count_unread() for grid in self._others.values())

    def of(self, new: NewRecording, recording: Recording, advance: Callable[[int], object]) -> RecordingContext:
        """Return a recording's context. `advance` is told the number of windows as they are read."""
        (grid,) = self.features.reader.grids([recording])
        for each in (grid, *self._others.values()):
            each.advance = advance
        if new.rows is not None:
            if self._others:
                raise GlasswaveError(f"{new.stream.path} is a table, whose rows name their subject. Remove --baseline.")
            subjects = new.rows[0] if new.row_subjects is None else new.row_subjects
            return RecordingContext.of_table(grid, *new.rows, subjects)

        pool = self._pool(grid, new.stream.path)
        if self.features.options.baseline == "subject" and len(pool) == 1:
            self._say_once(
                "alone",
                "This run compares each measure with the person's usual over all their recordings, but each recording "
                "is its own baseline here. If the person has others, name them with --baseline FILE...",
            )
        return RecordingContext.of(grid, pool)

    def _pool(self, grid: Grid, path: Path) -> Sequence[Grid]:
        """Return the grids of the baseline. The recording counts once, even if it is among the others."""
        for other in self._others.values():
            if not other.count_sound():
                raise GlasswaveError(f"--baseline: {other.recording.windower.stream.path} has no sound window.")
            other.recording.windower.stream.release()
        others = list(self._others.values())
        return others if file_identity(path) in self._others else [grid, *others]

    def tell(self, context: RecordingContext, labelled: WindowAnswers, path: Path) -> None:
        """Warn of a baseline of few windows, and of windows with less history than any that the run was trained on."""
        if context.has_short_baseline:
            warn(
                f"{path}: a baseline of only {counted(context.n_usual or 0, 'sound window')} means little, so its "
                "labels are doubtful. Give a longer recording."
            )
        assert labelled.has_history is not None
        sound = labelled.fault == ""
        early = np.flatnonzero(sound & ~labelled.has_history)
        needs = self.features.options.overrides()
        if len(early) == sound.sum():
            warn(
                f"{path} is too short for {needs}: every window has less history than those that the run was trained "
                "on, so its labels are doubtful."
            )
        elif len(early):
            self._say_once(
                "early",
                f"{path}: {len(early)} of {sound.sum()} windows have less history than those that the run was trained "
                f"on ({needs}), so their labels are less sure. This holds early in every recording, and after gaps.",
            )

    def _say_once(self, topic: str, message: str) -> None:
        if topic not in self._said:
            self._said.add(topic)
            warn(message)
