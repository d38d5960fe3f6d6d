"""The DWT of many signals on a CPU, with one signal in each column.

A block of coefficients is then a small matrix times a few whole rows, which BLAS reads where they lie. No signal is
padded or copied on the way in: on a CPU, moving the samples costs more than the arithmetic.
"""

import math

import torch
from torch import Tensor
from torch.nn import functional

from glasswave.features.transforms.dwt.cpu.plan import BLOCK, Step

# With fewer signals the rows are too short for BLAS, and with fewer samples the calls outweigh the copies.
MIN_SIGNALS = 64
MIN_SAMPLES = 2**16
# Longer signals lie too far apart in memory to be read side by side.
MAX_LENGTH = 2**15
# Samples in one pass through all levels: few enough for the coefficients to stay in the cache.
PASS_SAMPLES = 2**20


def suits(rows: Tensor) -> bool:
    """Return whether this path is faster than the general one on `(signals, samples)`."""
    is_large = len(rows) >= MIN_SIGNALS and rows.numel() >= MIN_SAMPLES
    return is_large and rows.shape[1] <= MAX_LENGTH and rows.dtype in (torch.float32, torch.float64)


def _blocks(columns: Tensor, start: int, count: int, height: int) -> Tensor:
    """Return a view `(count, height, signals)`, whose block i is the `height` rows from `start + i * BLOCK` on."""
    row_stride, column_stride = columns.stride()
    offset = int(columns.storage_offset()) + start * row_stride
    shape = (count, height, columns.shape[1])
    return columns.as_strided(shape, (BLOCK * row_stride, row_stride, column_stride), offset)


class _BoundStep:
    """A `Step` that writes into `scratch`, `(coefficients, signals)`. Its sub-bands are views of that buffer."""

    def __init__(self, step: Step, scratch: Tensor) -> None:
        self.approximation = scratch[step.approximation]
        self.details = [scratch[rows] for rows in step.details]
        self.products = []
        for product in step.products:
            out = _blocks(scratch, product.target, product.repeats, len(product.matrix))
            matrices = torch.from_numpy(product.matrix).to(scratch.dtype).expand(product.repeats, -1, -1)
            self.products.append((out, matrices, product))

    def run(self, columns: Tensor) -> None:
        """Fill the sub-bands from the input `(samples, signals)`."""
        for out, matrices, product in self.products:
            inputs = _blocks(columns, product.source, product.repeats, product.matrix.shape[1])
            out.baddbmm_(matrices, inputs, beta=product.adds)


def decompose(rows: Tensor, steps: tuple[Step, ...]) -> tuple[Tensor, list[list[Tensor]]]:
    """Run the steps on `(signals, samples)`, and return the last approximation and the details of each step."""
    n_passes = max(1, min(round(rows.numel() / PASS_SAMPLES), len(rows) // MIN_SIGNALS))
    pass_signals = math.ceil(len(rows) / n_passes)
    # A step reads only the output of the step before it, so the even and the odd steps each share one buffer.
    buffers = []
    for parity in (0, 1):
        height = max((step.height for step in steps[parity::2]), default=0)
        buffers.append(rows.new_empty(height, pass_signals))
    bound_steps = [_BoundStep(step, buffers[index % 2]) for index, step in enumerate(steps)]

    # The results are copied back into rows: on a transposed view, a caller's `band.abs().view(batch, -1)` would fail.
    details = [[rows.new_empty(len(rows), len(detail)) for detail in step.details] for step in bound_steps]
    approximation = rows.new_empty(len(rows), len(bound_steps[-1].approximation))
    # The last pass overlaps the one before it, so that all passes fill the same buffers.
    last_start = len(rows) - pass_signals
    for start in [*range(0, last_start, pass_signals), last_start]:
        part = slice(start, start + pass_signals)
        columns = rows[part].T
        for step, outputs in zip(bound_steps, details, strict=True):
            step.run(columns)
            for output, detail in zip(outputs, step.details, strict=True):
                output[part] = detail.T
            columns = step.approximation
        approximation[part] = columns.T
    return approximation, details


def input_gradient(step: Step, gradient: Tensor) -> Tensor:
    """Map the gradient of a step's output, `(coefficients, signals)`, to that of its input, `(samples, signals)`."""
    columns = gradient.new_zeros(step.samples + BLOCK, gradient.shape[1])
    for matrix, source, target, repeats, _ in step.products:
        height, width = matrix.shape
        blocks = gradient[target : target + repeats * height].view(repeats, height, -1)
        # Neighbouring blocks read the same samples, so their shares are added a block's width at a time.
        padded = functional.pad(torch.from_numpy(matrix).to(gradient.dtype), [0, -width % BLOCK])
        for index, part in enumerate(padded.T.split(BLOCK)):
            start = source + index * BLOCK
            out = columns[start : start + repeats * BLOCK].view(repeats, BLOCK, -1)
            out.baddbmm_(part.expand(repeats, -1, -1), blocks)
    return columns[: step.samples]
