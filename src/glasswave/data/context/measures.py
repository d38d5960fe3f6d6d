"""Measuring windows of a file, with only the measures that the wanted columns in context come from."""

from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from glasswave.data.blockwise import BLOCK_SAMPLES, NARROWED_FACTOR, BadTimes, faults, is_narrowed, map_blocks
from glasswave.data.preprocessing import Preprocessing
from glasswave.data.windowing import Block, Windower
from glasswave.data.windows import WholeRecording
from glasswave.features.base import Extractor, Layout
from glasswave.features.batching import extract
from glasswave.features.context.step import Context
from glasswave.tensors.precision import in_float32


@dataclass(frozen=True)
class Recording:
    """A recording as a model reads it, and the times at which its signal is marked bad."""

    windower: Windower
    bad: BadTimes = ()

    @classmethod
    def of(cls, whole: WholeRecording, preprocessing: Preprocessing, layout: Layout) -> "Recording":
        """Open a dataset's recording again, for a model with this preprocessing and layout."""
        steps = replace(preprocessing, resample=layout.sfreq)
        return cls(Windower(whole.reopened(), steps, layout.window_samples), whole.bad)


class Measured(NamedTuple):
    """A block's `(windows, measures)` values, each window's `fault`, and which input channels are `lacking` signal."""

    values: np.ndarray
    fault: np.ndarray
    lacking: np.ndarray


class Measurer:
    """Computes the measures behind some of the columns in context.

    Args:
        extractor: Gives all measures. It lies on `device`.
        context: The step that follows it.
        wanted: A mask of the context's output columns. None is all.
        device: Where the extractor runs. The context is computed on the CPU, in float64.

    Attributes:
        columns: The indices of the wanted columns.
        measures: The indices of the measures that they come from.
        context: The step for only those measures, on the CPU.
        picked: Which of that step's `n_blocks · measures` columns are wanted.
    """

    @in_float32()
    def __init__(self, extractor: Extractor, context: Context, wanted: Tensor | None, device: torch.device) -> None:
        shape = (context.n_blocks, len(context.log))
        by_block = torch.ones(shape, dtype=torch.bool, device="cpu") if wanted is None else wanted.cpu().reshape(shape)
        is_needed = by_block.any(0)
        # Even a model that reads nothing has windows with faults, which are found while measuring.
        is_needed[0] |= not is_needed.any()
        self.device = device
        self.columns = by_block.flatten().nonzero()[:, 0]
        self.measures = is_needed.nonzero()[:, 0]
        self.picked = by_block[:, self.measures].flatten()
        self.context = context.for_measures(self.measures).cpu()
        self._module = extractor if is_needed.all() else extractor.narrowed(is_needed.to(device))
        self._is_narrowed = is_narrowed(self._module)

    def measure(self, x: Tensor) -> Tensor:
        """Return the `(windows, measures)` values of `(windows, channels, samples)`, on the CPU."""
        return extract(self._module, x, self.device).cpu().index_select(1, self.measures)

    def blocks(self, recording: Recording, start_s: np.ndarray) -> Generator[Measured]:
        """Read and measure the windows with these starts, a block at a time."""
        windower, places = recording.windower.at(start_s)

        @torch.no_grad()
        @in_float32()
        def measured(block: Block) -> Measured:
            x = torch.from_numpy(block.x)
            fits_at_once = self._is_narrowed and self.device.type == "cpu"
            values = (self._module(x)[:, self.measures] if fits_at_once else self.measure(x)).numpy()
            return Measured(values, faults(block, windower, recording.bad), (block.flat | block.missing).any(0))

        block_samples = BLOCK_SAMPLES * (NARROWED_FACTOR if self._is_narrowed else 1)
        return map_blocks(measured, windower, places, self.device, block_samples)
