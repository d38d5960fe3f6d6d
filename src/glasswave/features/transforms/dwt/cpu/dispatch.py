"""The faster DWT for large inputs on a CPU: which layout runs its plan, and its derivatives."""

from typing import Any

import torch
from torch import Tensor

from glasswave.features.transforms.dwt.cpu import by_columns, by_rows
from glasswave.features.transforms.dwt.cpu.plan import Step, plan
from glasswave.tensors.precision import no_autocast


def suits(rows: Tensor, filters: Tensor) -> bool:
    """Whether `wavedec` is the faster way. Tracers, compilers and `torch.func` need plain tensor operations."""
    if torch.compiler.is_compiling() or torch.jit.is_tracing() or filters.requires_grad or not rows.is_cpu:
        return False
    if not all(type(part) is Tensor and torch.func.debug_unwrap(part) is part for part in (rows, filters)):
        return False
    return by_columns.suits(rows) or (by_rows.suits(rows) and not rows.requires_grad)


def wavedec(rows: Tensor, filters: Tensor, levels: int, mode: str) -> list[Tensor]:
    """`[A, D_levels, ..., D_1]` of `(signals, samples)`."""
    if not levels:
        return [rows]
    steps = plan(tuple(map(tuple, filters.tolist())), rows.shape[1], levels, mode)
    return list(_Analysis.apply(rows, steps)) if rows.requires_grad else _analysed(rows, steps)


def _analysed(rows: Tensor, steps: tuple[Step, ...]) -> list[Tensor]:
    analysed = by_columns.analysed if by_columns.suits(rows) else by_rows.analysed
    approximation, details = analysed(rows, steps)
    return [approximation, *(band for bands in details[::-1] for band in bands[::-1])]


class _Analysis(torch.autograd.Function):
    # Never run, as `suits` turns batched tensors away, but vmap asks for a rule even where the signal is a constant.
    generate_vmap_rule = True

    @staticmethod
    def forward(rows: Tensor, steps: tuple[Step, ...]) -> tuple[Tensor, ...]:
        return tuple(_analysed(rows, steps))

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: Any) -> None:
        ctx.steps = inputs[1]

    @staticmethod
    @no_autocast()
    def backward(ctx: Any, *bands: Tensor) -> tuple[Tensor | None, ...]:
        # The batched gradients of `jacobian(vectorize=True)` can only be written into a tensor made from one of them.
        like, coming = torch.stack([band[0, 0] for band in bands]), iter(bands)
        columns = next(coming).T
        for step in reversed(ctx.steps):
            coefficients = like.new_zeros(step.height, columns.shape[1])
            coefficients[step.approximation] = columns
            for rows in reversed(step.details):
                coefficients[rows] = next(coming).T
            columns = by_columns.transposed(step, coefficients)
        return columns.T.contiguous(), None

    @staticmethod
    def jvp(ctx: Any, rows: Tensor, *constants: Any) -> tuple[Tensor, ...]:
        return _Analysis.apply(rows, ctx.steps)
