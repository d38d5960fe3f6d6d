"""Levenberg–Marquardt on the squared error of any small head."""

from collections.abc import Callable, Iterator
from typing import Any

import torch
from torch import Tensor, nn
from torch.func import functional_call, jacrev, vmap

from glasswave.errors import GlasswaveError
from glasswave.models.head import Head, one_hot, squared_error
from glasswave.models.table import Samples

# The linear system has as many unknowns as there are parameters or residuals, whichever are fewer.
MAX_UNKNOWNS = 5000
MAX_JACOBIAN_CELLS = 2**28
CHUNK_CELLS = 2**22
MIN_DAMPING, MAX_DAMPING = 1e-8, 1e6


def residuals(logits: Tensor, samples: Samples) -> Tensor:
    """Weighted so that half their sum of squares is the loss."""
    errors = _outputs(logits.softmax(1) - one_hot(samples.y, logits.shape[1]))
    return errors * (samples.weight / len(samples.y)).sqrt()[:, None]


def squared_loss(head: Head, samples: Samples) -> Tensor:
    """Half the weighted mean squared error of the head's class degrees, or else of its probabilities."""
    degrees = head.class_degrees(samples.x)
    if degrees is None:
        return residuals(head.logits(samples.x), samples).square().sum() / 2
    return squared_error(degrees, samples)


def _outputs(per_class: Tensor) -> Tensor:
    """With two classes, one output says it all."""
    return per_class[..., 1:] if per_class.shape[-1] == 2 else per_class


class _Outputs(nn.Module):
    def __init__(self, head: Head) -> None:
        super().__init__()
        self.head = head

    def forward(self, row: Tensor) -> Tensor:
        degrees = self.head.class_degrees(row[None])
        return (_outputs(self.head.logits(row[None]).softmax(1)) if degrees is None else degrees)[0]


class LevenbergMarquardt(torch.optim.Optimizer):
    """Steps by `−(JᵀJ + μI)⁻¹ ∇loss`, raising the damping μ until the loss falls at the head's projected parameters.

    `loss` gives the loss on `samples` without a gradient, and the closure of `step` gives it with one.
    """

    def __init__(self, head: Head, samples: Samples, loss: Callable[[Samples], Tensor]) -> None:
        super().__init__([p for p in head.parameters() if p.requires_grad], {"damping": 1e-2})
        self.head, self.samples, self.loss = head, samples, loss

    def _jacobian(self, unknowns: int) -> Iterator[Tensor]:
        """Blocks of rows of J."""
        module = _Outputs(self.head)
        parameters = {name: p.detach() for name, p in module.named_parameters() if p.requires_grad}
        derive = vmap(jacrev(lambda values, row: functional_call(module, values, (row,))), in_dims=(None, 0))
        size = max(1, min(1024, CHUNK_CELLS // (unknowns * self.head.n_classes)))
        for x, weight in zip(self.samples.x.split(size), self.samples.weight.split(size), strict=True):
            block = torch.cat([part.reshape(*part.shape[:2], -1) for part in derive(parameters, x).values()], 2)
            yield (block * (weight / len(self.samples.y)).sqrt()[:, None, None]).flatten(0, 1)

    def _solver(self, gradient: Tensor) -> Callable[[float], Tensor]:
        unknowns = len(gradient)
        rows = len(self.samples.y) * len(_Outputs(self.head)(self.samples.x[0]))
        dual = rows < unknowns
        if min(rows, unknowns) > MAX_UNKNOWNS or (dual and rows * unknowns > MAX_JACOBIAN_CELLS):
            raise GlasswaveError(
                f"{unknowns} parameters and {rows} residuals are too many for trainer.optimizer=lm. Use adam or gd."
            )
        if dual:
            jacobian = torch.cat(list(self._jacobian(unknowns))).double()
            gram, target = jacobian @ jacobian.T, jacobian @ gradient
        else:
            gram, target = gradient.new_zeros(unknowns, unknowns), gradient
            for block in self._jacobian(unknowns):
                gram.addmm_(block.double().T, block.double())
        identity = torch.eye(len(gram), device=gram.device, dtype=gram.dtype)

        def solve(damping: float) -> Tensor:
            factor = torch.linalg.cholesky_ex(gram + damping * identity).L
            solution = torch.cholesky_solve(target[:, None], factor)[:, 0]
            # Woodbury's identity turns the solution of the small system into that of the large one.
            return (gradient - jacobian.T @ solution) / damping if dual else solution

        return solve

    @torch.no_grad()
    def step(self, closure: Callable[[], Any]) -> Any:  # type: ignore[override]
        with torch.enable_grad():
            loss = closure()
        (group,) = self.param_groups
        parameters = group["params"]
        gradient = torch.cat([(torch.zeros_like(p) if p.grad is None else p.grad).flatten() for p in parameters])
        solve, start = self._solver(gradient.double()), [tensor.clone() for tensor in self.head.state_dict().values()]
        while group["damping"] <= MAX_DAMPING:
            moves = solve(group["damping"]).split([p.numel() for p in parameters])
            for parameter, move in zip(parameters, moves, strict=True):
                parameter.sub_(move.view_as(parameter).to(parameter.dtype))
            self.head.project()
            if self.loss(self.samples) < loss:
                group["damping"] = max(MIN_DAMPING, group["damping"] / 4)
                return loss
            for tensor, before in zip(self.head.state_dict().values(), start, strict=True):
                tensor.copy_(before)
            group["damping"] *= 8
        group["damping"] = MAX_DAMPING
        return loss
