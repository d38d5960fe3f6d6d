"""The entry to the faster DWT on a CPU: it chooses `by_columns` or `by_rows`, and supplies the derivatives."""

from typing import Any

import torch
from torch import Tensor

from glasswave.features.transforms.dwt.cpu import by_columns, by_rows
from glasswave.features.transforms.dwt.cpu.plan import Step, plan
from glasswave.tensors.precision import no_autocast


def _is_plain(tensor: Tensor) -> bool:
    """Return whether a tensor is neither of a subclass nor wrapped by `torch.func`."""
    return type(tensor) is Tensor and torch.func.debug_unwrap(tensor) is tensor


def suits(rows: Tensor, filters: Tensor) -> bool:
    """Return whether `wavedec` applies and is faster. Tracers, compilers and `torch.func` need the general path."""
    if torch.compiler.is_compiling() or torch.jit.is_tracing() or filters.requires_grad or not rows.is_cpu:
        return False
    if not (_is_plain(rows) and _is_plain(filters)):
        return False
    return by_columns.suits(rows) or (by_rows.suits(rows) and not rows.requires_grad)


def wavedec(rows: Tensor, filters: Tensor, levels: int, mode: str) -> list[Tensor]:
    """Return `[A_levels, D_levels, ..., D_1]` of `(signals, samples)`, for the analysis filters `(2, taps)`."""
    if not levels:
        return [rows]
    hashable_filters = tuple(map(tuple, filters.tolist()))
    steps = plan(hashable_filters, rows.shape[1], levels, mode)
    if rows.requires_grad:
        return list(_Analysis.apply(rows, steps))
    return _decompose(rows, steps)


def _decompose(rows: Tensor, steps: tuple[Step, ...]) -> list[Tensor]:
    """Run the steps on the path that suits, and list the sub-bands from the deepest on."""
    decompose = by_columns.decompose if by_columns.suits(rows) else by_rows.decompose
    approximation, details_by_step = decompose(rows, steps)
    details = [detail for step_details in details_by_step for detail in step_details]
    return [approximation, *reversed(details)]


class _Analysis(torch.autograd.Function):
    """`_decompose` with its derivatives. It is linear, so the backward pass applies the transposed steps."""

    # Never run, as `suits` turns batched tensors away, but vmap asks for a rule even where the signal is a constant.
    generate_vmap_rule = True

    @staticmethod
    def forward(rows: Tensor, steps: tuple[Step, ...]) -> tuple[Tensor, ...]:
        return tuple(_decompose(rows, steps))

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: Any) -> None:
        ctx.steps = inputs[1]

    @staticmethod
    @no_autocast()
    def backward(ctx: Any, *band_gradients: Tensor) -> tuple[Tensor | None, ...]:
        # The batched gradients of `jacobian(vectorize=True)` can only be written into a tensor made from one of them.
        template = torch.stack([gradient[0, 0] for gradient in band_gradients])
        remaining = iter(band_gradients)
        columns = next(remaining).T  # (approximation's coefficients, signals)
        for step in reversed(ctx.steps):
            interleaved = template.new_zeros(step.height, columns.shape[1])
            interleaved[step.approximation] = columns
            for rows in reversed(step.details):
                interleaved[rows] = next(remaining).T
            columns = by_columns.input_gradient(step, interleaved)
        return columns.T.contiguous(), None

    @staticmethod
    def jvp(ctx: Any, rows: Tensor, *constants: Any) -> tuple[Tensor, ...]:
        return _Analysis.apply(rows, ctx.steps)
