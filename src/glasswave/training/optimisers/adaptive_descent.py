"""Full-batch gradient descent with momentum and an adaptive learning rate."""

from collections.abc import Callable, Iterable
from typing import Any

import torch
from torch import nn

# The factors on the learning rate after a step that lowered the loss, and after one that is undone.
RATE_INCREASE = 1.05
RATE_DECREASE = 0.7
# A step is undone if it multiplies the loss by more than this.
MAX_LOSS_RATIO = 1.04


class AdaptiveDescent(torch.optim.Optimizer):
    """Gradient descent with momentum, whose learning rate follows the loss.

    A step that lowers the loss raises the rate. A step that raises the loss by over 4% is undone, and the rate falls.
    """

    def __init__(self, parameters: Iterable[nn.Parameter], lr: float, momentum: float) -> None:
        # "loss" is the loss at the last accepted parameters.
        super().__init__(parameters, {"lr": lr, "momentum": momentum, "loss": float("inf")})

    @torch.no_grad()
    def step(self, closure: Callable[[], Any]) -> Any:  # type: ignore[override]
        """Accept or undo the previous step by the loss that `closure` returns, and take the next step."""
        with torch.enable_grad():
            loss = closure()
        (group,) = self.param_groups
        new_loss = float(loss)
        # A loss of NaN is not acceptable either. Before the first step, there is nothing to undo.
        acceptable = new_loss <= MAX_LOSS_RATIO * group["loss"]
        undo = bool(self.state) and not acceptable
        if undo:
            group["lr"] *= RATE_DECREASE
        else:
            if new_loss < group["loss"]:
                group["lr"] *= RATE_INCREASE
            group["loss"] = new_loss

        for parameter in group["params"]:
            if parameter.grad is None:
                continue
            state = self.state[parameter]
            if undo:
                parameter.copy_(state["accepted"])
                state["velocity"].zero_()
            else:
                state["accepted"] = parameter.detach().clone()
                state["gradient"] = parameter.grad.clone()
                state.setdefault("velocity", torch.zeros_like(parameter))
            velocity = state["velocity"]
            velocity.mul_(group["momentum"]).sub_(state["gradient"], alpha=group["lr"])
            parameter.add_(velocity)
        return loss
