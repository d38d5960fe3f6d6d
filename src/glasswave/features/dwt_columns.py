"""The DWT of many signals on a CPU, with one signal in each column.

A block of coefficients is then a small matrix times a few whole rows, which BLAS reads where they lie. Nothing is
padded or copied: on a CPU, moving the samples costs more than the arithmetic.
"""

from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from glasswave.features.dwt_plan import BLOCK, Plan, level_plans

# With fewer signals the rows are too short for BLAS, and with fewer samples the calls outweigh the copies.
MIN_SIGNALS = 64
MIN_SAMPLES = 2**16


def suits(rows: Tensor, filters: Tensor) -> bool:
    """Whether `wavedec` is the faster way. Tracers, compilers and `torch.func` need plain tensor operations."""
    if torch.compiler.is_compiling() or torch.jit.is_tracing() or filters.requires_grad:
        return False
    plain = all(type(part) is Tensor and torch.func.debug_unwrap(part) is part for part in (rows, filters))
    large = plain and len(rows) >= MIN_SIGNALS and rows.numel() >= MIN_SAMPLES
    return large and rows.is_cpu and rows.dtype in (torch.float32, torch.float64)


def wavedec(rows: Tensor, filters: Tensor, levels: int, mode: str) -> list[Tensor]:
    """`[A, D_levels, ..., D_1]` of `(signals, samples)`, as strided views of one buffer."""
    plans = level_plans(tuple(map(tuple, filters.tolist())), rows.shape[1], levels, mode)
    return list(_Analysis.apply(rows, plans)) if levels else [rows]


def _blocks(columns: Tensor, start: int, count: int, height: int) -> Tensor:
    """`(count, height, signals)`: the rows from `start` on, and again each block further."""
    down, across = columns.stride()
    offset = int(columns.storage_offset()) + start * down
    return columns.as_strided((count, height, columns.shape[1]), (BLOCK * down, down, across), offset)


def _analyse(plan: Plan, columns: Tensor, pairs: Tensor) -> None:
    for matrix, source, target, count, adds in plan.products:
        height, width = matrix.shape
        matrices = torch.from_numpy(matrix).to(pairs.dtype).expand(count, -1, -1)
        _blocks(pairs, target, count, height).baddbmm_(matrices, _blocks(columns, source, count, width), beta=adds)


def _transposed(plan: Plan, pairs: Tensor) -> Tensor:
    """The gradient of a level's input, from that of its coefficients."""
    columns = pairs.new_zeros(plan.samples + BLOCK, pairs.shape[1])
    for matrix, source, target, count, _ in plan.products:
        height, width = matrix.shape
        given = pairs[target : target + count * height].view(count, height, -1)
        # Neighbouring blocks read the same samples, so their shares are added a block's width at a time.
        padded = functional.pad(torch.from_numpy(matrix).to(pairs.dtype), [0, -width % BLOCK])
        for number, part in enumerate(padded.T.split(BLOCK)):
            start = source + number * BLOCK
            columns[start : start + count * BLOCK].view(count, BLOCK, -1).baddbmm_(part.expand(count, -1, -1), given)
    return columns[: plan.samples]


class _Analysis(torch.autograd.Function):
    # Never run, as `suits` turns batched tensors away, but vmap asks for a rule even where the signal is a constant.
    generate_vmap_rule = True

    @staticmethod
    def forward(rows: Tensor, plans: tuple[Plan, ...]) -> tuple[Tensor, ...]:
        # One allocation, as malloc hands several back to the system, and their pages must then be faulted in anew.
        heights = [plan.coefficients for plan in plans]
        buffers = rows.new_empty(sum(heights), len(rows)).split(heights)
        columns, details = rows.T, []
        for plan, pairs in zip(plans, buffers, strict=True):
            _analyse(plan, columns, pairs)
            columns = pairs[::2]
            details.append(pairs[1::2])
        # `data` makes each band a tensor of its own to autograd, so that a caller may change one in place.
        return tuple(band.T.data for band in (columns, *reversed(details)))

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: Any) -> None:
        ctx.plans = inputs[1]

    @staticmethod
    def backward(ctx: Any, approximation: Tensor, *details: Tensor) -> tuple[Tensor | None, ...]:
        columns = approximation.T
        for plan, detail in zip(reversed(ctx.plans), details, strict=True):
            columns = _transposed(plan, torch.stack([columns, detail.T], 1).view(-1, len(detail)))
        return columns.T, None

    @staticmethod
    def jvp(ctx: Any, rows: Tensor, *constants: Any) -> tuple[Tensor, ...]:
        return _Analysis.apply(rows, ctx.plans)
