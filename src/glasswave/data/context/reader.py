"""The values in context of any windows of a recording, from its file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from glasswave.data.context.grid import Grid, InContext, pooled_median
from glasswave.data.context.measures import Measurer
from glasswave.data.context.measures import Recording as Recording
from glasswave.data.context.table import Table
from glasswave.features.base import Extractor
from glasswave.features.context.step import Context


class ContextReader(Measurer):
    """Computes values in context from recordings, in bounded memory. One reader serves for many recordings.

    Args:
        extractor: Gives all measures. It lies on `device`.
        context: The step that follows it.
        wanted: A mask of the context's output columns. Only these are returned, and only their measures computed.
        device: Where the extractor runs; by default on the CPU.
        scratch: The folder for measures that are too many for memory; by default the system's temporary folder.
    """

    def __init__(
        self,
        extractor: Extractor,
        context: Context,
        wanted: Tensor | None = None,
        device: torch.device | None = None,
        scratch: Path | None = None,
    ) -> None:
        super().__init__(extractor, context, wanted, device or torch.device("cpu"))
        self.scratch = scratch

    def grids(self, recordings: Sequence[Recording]) -> list[Grid]:
        """Return a grid for each recording, not yet read. They share one table, so together they stay in bounds."""
        counts = [each.windower.with_step(each.windower.samples).count() for each in recordings]
        table = Table(sum(counts), len(self.measures), self.scratch)
        first_rows = np.cumsum([0, *counts]).tolist()
        return [Grid(self, recording, table, first) for recording, first in zip(recordings, first_rows, strict=False)]

    def values(
        self, recording: Recording, start_s: np.ndarray | None = None, others: Sequence[Recording] = ()
    ) -> InContext:
        """Return the recording's windows with these starts in context, or else its whole grid.

        `others` are the person's other recordings, which count only for `baseline=subject`.
        """
        if self.context.baseline != "subject":
            return self.grids([recording])[0].values(start_s)
        grids = self.grids([recording, *others])
        return grids[0].values(start_s, pooled_median(grids))
