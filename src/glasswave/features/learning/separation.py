"""Measuring how well the power that a filter passes tells the classes apart, and maximising that by gradient.

Each filter is scored on its own, as a rule reads one measure at a time.
"""

from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn import functional

TINY = 1e-12
MOMENTUM = 0.6
# A large change of a filter must raise the separation on held-out windows by this share, and by this margin for chance
# divided by the number of those windows.
MIN_RELATIVE_GAIN = 0.1
CHANCE_MARGIN = 8.0


@dataclass(frozen=True)
class Labels:
    """The classes and weights of some windows.

    Attributes:
        shares: `(classes, windows)`, with each window's weight in the row of its class. All entries sum to 1.
    """

    shares: Tensor

    @classmethod
    def of(cls, labels: Tensor, weight: Tensor) -> "Labels":
        """Build from each window's class index and weight."""
        in_class = labels.unique()[:, None] == labels
        shares = in_class * weight
        return cls(shares / shares.sum())

    def take(self, rows: Tensor) -> "Labels":
        """Return the labels of only these windows."""
        shares = self.shares[:, rows]
        return Labels(shares / shares.sum())

    def separation(self, power: Tensor) -> Tensor:
        """Return how well the log power separates the classes, from `(windows, channels, ...)` to `(...)`.

        A channel's score is −log(1 − η²), with η² the share of the variance that lies between the classes. The mean
        over the channels counts as one more channel. The scores are averaged with themselves as weights, so that a few
        informative channels prevail.
        """
        log_power = (power + TINY).log()
        if log_power.shape[1] > 1:
            log_power = torch.cat([log_power, log_power.mean(1, keepdim=True)], 1)
        window_weights = self.shares.sum(0)
        class_weights = self.shares.sum(1, keepdim=True).clamp_min(TINY)
        centred = log_power.flatten(1)
        centred = centred - window_weights @ centred

        between_variance = ((self.shares @ centred).square() / class_weights).sum(0)
        # The two constants keep the score finite for perfect separation and for a flat channel.
        negative_eta_squared = -between_variance / (1.001 * (window_weights @ centred.square()) + 1e-6)
        scores = -torch.log1p(negative_eta_squared).view(log_power.shape[1:])  # (channels, ...)
        return scores.square().sum(0) / (scores.sum(0) + TINY)

    def confirms(self, proposed: Tensor, current: Tensor) -> Tensor:
        """Return whether the `proposed` separation beats the `current` one on these windows by more than chance."""
        n_windows = self.shares.shape[1]
        return proposed > current * (1 + MIN_RELATIVE_GAIN) + CHANCE_MARGIN / n_windows


@dataclass(frozen=True)
class Evidence:
    """The labels that filters are learned from.

    Attributes:
        labels: The classes and weights of all windows.
        halves: The indices of two halves of the windows that share no group. The first half proposes large changes of
            a filter, and the second checks them. With None, filters are only fine-tuned.
    """

    labels: Labels
    halves: tuple[Tensor, Tensor] | None


@torch.enable_grad()
def ascend(start: Tensor, objective: Callable[[Tensor], Tensor], steps: int, rate: float) -> Tensor:
    """Maximise the objective by normalised gradient ascent with momentum, and return the last point.

    Each row of `start` is a separate search. The step length falls linearly from `rate` to zero. Adam is not used, as
    it would move every parameter alike, even one that the objective hardly depends on.
    """
    point = start.detach().clone().requires_grad_()
    velocity = torch.zeros_like(start)
    for step in range(steps):
        (gradient,) = torch.autograd.grad(objective(point).sum(), point)
        direction = functional.normalize(gradient.flatten(1), eps=TINY).view_as(point)
        velocity = velocity.lerp(direction, 1 - MOMENTUM)
        point.data.add_(velocity, alpha=rate * (1 - step / steps))
    return point.detach()
