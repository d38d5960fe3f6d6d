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
# The Jacobian is computed in blocks of at most this many cells, and this many samples.
CHUNK_CELLS = 2**22
CHUNK_SAMPLES = 1024

FIRST_DAMPING = 1e-2
MIN_DAMPING = 1e-8
MAX_DAMPING = 1e6
# The damping is divided by the first after a step that lowers the loss, and multiplied by the second after any other.
DAMPING_DECREASE = 4
DAMPING_INCREASE = 8


def residuals(logits: Tensor, samples: Samples) -> Tensor:
    """Return the `(samples, outputs)` errors of the probabilities. Half their sum of squares is the loss."""
    errors = _independent_outputs(logits.softmax(1) - one_hot(samples.y, logits.shape[1]))
    return errors * (samples.weight / len(samples.y)).sqrt()[:, None]


def squared_loss(head: Head, samples: Samples) -> Tensor:
    """Return half the weighted mean squared error of the head's class degrees, or else of its probabilities."""
    degrees = head.class_degrees(samples.x)
    if degrees is None:
        return residuals(head.logits(samples.x), samples).square().sum() / 2
    return squared_error(degrees, samples)


def _independent_outputs(per_class: Tensor) -> Tensor:
    """Drop the first of two classes, whose probability follows from the second's. More classes all stay."""
    return per_class[..., 1:] if per_class.shape[-1] == 2 else per_class


class _SampleOutputs(nn.Module):
    """The outputs that `squared_loss` compares with the label, for one sample: `(features,)` to `(outputs,)`."""

    def __init__(self, head: Head) -> None:
        super().__init__()
        self.head = head

    def forward(self, sample: Tensor) -> Tensor:
        batch = sample[None]
        outputs = self.head.class_degrees(batch)
        if outputs is None:
            outputs = _independent_outputs(self.head.logits(batch).softmax(1))
        return outputs[0]


class LevenbergMarquardt(torch.optim.Optimizer):
    """An optimiser that steps by `−(JᵀJ + μI)⁻¹ ∇loss`, where J is the Jacobian of the residuals.

    Each step raises the damping μ until the loss falls, measured after the head has projected its parameters.

    Args:
        head: The head whose trainable parameters are optimised.
        samples: All training samples, as every step uses the full batch.
        loss: Returns the loss on some samples. Unlike the closure of `step`, it computes no gradient.
    """

    def __init__(self, head: Head, samples: Samples, loss: Callable[[Samples], Tensor]) -> None:
        trainable = [parameter for parameter in head.parameters() if parameter.requires_grad]
        super().__init__(trainable, {"damping": FIRST_DAMPING})
        self.head = head
        self.samples = samples
        self.loss = loss

    @torch.no_grad()
    def step(self, closure: Callable[[], Any]) -> Any:  # type: ignore[override]
        """Take one step that lowers the loss, or none if no damping gives one. Return the loss before the step."""
        with torch.enable_grad():
            loss = closure()
        (group,) = self.param_groups
        parameters = group["params"]
        solve = self._solver(_flat_gradient(parameters).double())
        # The whole state, as `project` may change buffers too.
        saved_state = [tensor.clone() for tensor in self.head.state_dict().values()]

        while group["damping"] <= MAX_DAMPING:
            updates = solve(group["damping"]).split([parameter.numel() for parameter in parameters])
            for parameter, update in zip(parameters, updates, strict=True):
                parameter.sub_(update.view_as(parameter).to(parameter.dtype))
            self.head.project()
            if self.loss(self.samples) < loss:
                group["damping"] = max(MIN_DAMPING, group["damping"] / DAMPING_DECREASE)
                return loss
            for tensor, saved in zip(self.head.state_dict().values(), saved_state, strict=True):
                tensor.copy_(saved)
            group["damping"] *= DAMPING_INCREASE
        group["damping"] = MAX_DAMPING
        return loss

    def _solver(self, gradient: Tensor) -> Callable[[float], Tensor]:
        """Return a function that gives `(JᵀJ + μI)⁻¹ gradient` for a damping μ, without computing J again."""
        n_parameters = len(gradient)
        n_outputs = len(_SampleOutputs(self.head)(self.samples.x[0]))
        n_residuals = len(self.samples.y) * n_outputs
        # With fewer residuals than parameters, the dual system in JJᵀ is the smaller, but it needs all of J at once.
        dual = n_residuals < n_parameters
        system_too_large = min(n_residuals, n_parameters) > MAX_UNKNOWNS
        jacobian_too_large = dual and n_residuals * n_parameters > MAX_JACOBIAN_CELLS
        if system_too_large or jacobian_too_large:
            raise GlasswaveError(
                f"{n_parameters} parameters and {n_residuals} residuals are too many for trainer.optimizer=lm. "
                "Use adam or gd."
            )

        if dual:
            jacobian = torch.cat(list(self._jacobian_blocks(n_parameters))).double()
            gram = jacobian @ jacobian.T
            right_side = jacobian @ gradient
        else:
            gram = gradient.new_zeros(n_parameters, n_parameters)
            for block in self._jacobian_blocks(n_parameters):
                gram.addmm_(block.double().T, block.double())
            right_side = gradient
        identity = torch.eye(len(gram), device=gram.device, dtype=gram.dtype)

        def solve(damping: float) -> Tensor:
            cholesky = torch.linalg.cholesky_ex(gram + damping * identity).L
            solution = torch.cholesky_solve(right_side[:, None], cholesky)[:, 0]
            if not dual:
                return solution
            # Woodbury's identity turns the solution of the small system into that of the large one.
            return (gradient - jacobian.T @ solution) / damping

        return solve

    def _jacobian_blocks(self, n_parameters: int) -> Iterator[Tensor]:
        """Yield the rows of J for one chunk of samples after another, each as `(samples · outputs, parameters)`."""
        module = _SampleOutputs(self.head)
        parameters = {name: value.detach() for name, value in module.named_parameters() if value.requires_grad}

        def outputs(values: dict[str, Tensor], sample: Tensor) -> Tensor:
            return functional_call(module, values, (sample,))

        sample_jacobians = vmap(jacrev(outputs), in_dims=(None, 0))
        chunk_size = max(1, min(CHUNK_SAMPLES, CHUNK_CELLS // (n_parameters * self.head.n_classes)))
        for x, weight in zip(self.samples.x.split(chunk_size), self.samples.weight.split(chunk_size), strict=True):
            block = _join_parameters(sample_jacobians(parameters, x))  # (samples, outputs, parameters)
            scale = (weight / len(self.samples.y)).sqrt()
            yield (block * scale[:, None, None]).flatten(0, 1)


def _join_parameters(jacobians: dict[str, Tensor]) -> Tensor:
    """Join a `(samples, outputs, *shape)` Jacobian for each parameter into one `(samples, outputs, parameters)`."""
    return torch.cat([part.reshape(*part.shape[:2], -1) for part in jacobians.values()], 2)


def _flat_gradient(parameters: list[nn.Parameter]) -> Tensor:
    """Return the gradients of all parameters as one vector, with zeros for a parameter that has none."""
    gradients = [torch.zeros_like(parameter) if parameter.grad is None else parameter.grad for parameter in parameters]
    return torch.cat([gradient.flatten() for gradient in gradients])
