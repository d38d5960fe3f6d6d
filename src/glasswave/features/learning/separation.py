"""How well the power behind a filter tells the classes apart, on its own: a rule reads one measure at a time."""

from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn import functional

TINY = 1e-12
MOMENTUM = 0.6
# What a far move must gain on groups that did not propose it: this share, and this many windows' worth of luck.
LEAST_GAIN, LUCK = 0.1, 8.0


@dataclass(frozen=True)
class Labels:
    """`shares` is `(classes, windows)`: each window's weight in the row of its class. All sum to 1."""

    shares: Tensor

    @classmethod
    def of(cls, labels: Tensor, weight: Tensor) -> "Labels":
        shares = (labels.unique()[:, None] == labels) * weight
        return cls(shares / shares.sum())

    def take(self, rows: Tensor) -> "Labels":
        return Labels(self.shares[:, rows] / self.shares[:, rows].sum())

    def separation(self, power: Tensor) -> Tensor:
        """From `(windows, channels, ...)` to `(...)`: −log(1 − η²), with η² the share of variance between classes.

        The channels, and their mean as one more, count by their own separation, so that the few that tell prevail.
        """
        levels = (power + TINY).log()
        if levels.shape[1] > 1:
            levels = torch.cat([levels, levels.mean(1, keepdim=True)], 1)
        flat, weight = levels.flatten(1), self.shares.sum(0)
        flat = flat - weight @ flat
        between = ((self.shares @ flat).square() / self.shares.sum(1, keepdim=True).clamp_min(TINY)).sum(0)
        each = -torch.log1p(-between / (1.001 * (weight @ flat.square()) + 1e-6)).view(levels.shape[1:])
        return each.square().sum(0) / (each.sum(0) + TINY)

    def confirms(self, moved: Tensor, start: Tensor) -> Tensor:
        return moved > start * (1 + LEAST_GAIN) + LUCK / self.shares.shape[1]


@dataclass(frozen=True)
class Evidence:
    """The labels of all windows. One of the `halves`, which share no group, proposes far moves; the other checks."""

    labels: Labels
    halves: tuple[Tensor, Tensor] | None


@torch.enable_grad()
def ascend(start: Tensor, objective: Callable[[Tensor], Tensor], steps: int, rate: float) -> Tensor:
    """Gradient ascent with momentum, in steps whose length falls from `rate` to nothing. Each row is its own search.

    Adam would move every parameter alike, also those that the objective hardly depends on.
    """
    point, heading = start.detach().clone().requires_grad_(), torch.zeros_like(start)
    for step in range(steps):
        (gradient,) = torch.autograd.grad(objective(point).sum(), point)
        direction = functional.normalize(gradient.flatten(1), eps=TINY).view_as(point)
        heading = heading.lerp(direction, 1 - MOMENTUM)
        point.data.add_(heading, alpha=rate * (1 - step / steps))
    return point.detach()
