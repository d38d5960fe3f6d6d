"""Fitting `w0 + w1·a + w2·b + w3·a·b` to many pairs of columns (a, b) at once, from a few moment matrices.

Throughout, U is a pair's design matrix `[1, a, b, a·b]`, and t is the target.
"""

from typing import NamedTuple

import torch
from torch import Tensor

RIDGE = 1e-8
MAX_PROJECTION_STEPS = 500


class NormalEquations(NamedTuple):
    """The least-squares problem of each pair, as weighted means over the rows.

    Attributes:
        gram: `UᵀU`, `(pairs, 4, 4)`.
        moment: `Uᵀt`, `(pairs, 4)`.
        target_energy: `tᵀt`, one number.
    """

    gram: Tensor
    moment: Tensor
    target_energy: Tensor

    def gram_times(self, weights: Tensor) -> Tensor:
        """Return `UᵀU·w` for `(pairs, 4)` weights, in the same shape."""
        return (self.gram * weights[:, None]).sum(2)

    def error(self, weights: Tensor) -> Tensor:
        """Return the `(pairs,)` mean squared errors of the polynomials with these `(pairs, 4)` weights."""
        return (weights * (self.gram_times(weights) - 2 * self.moment)).sum(1) + self.target_energy


def normal_equations(values: Tensor, target: Tensor, weight: Tensor, pairs: Tensor) -> NormalEquations:
    """Return the normal equations of all pairs. Each entry is a mean of `aⁱ·bʲ`, so no pairs × rows tensor is needed.

    Args:
        values: `(rows, columns)`.
        target: `(rows,)`.
        weight: `(rows,)`, the sample weights.
        pairs: `(pairs, 2)`, the columns a and b of each pair.
    """
    x = values.double()
    t = target.double()
    share = weight.double() / weight.double().sum()

    # Moments of all columns. Entry [i, j] of `mean_xxy` is the mean of column i squared times column j, and so on.
    weighted = x * share[:, None]
    squares = x * x
    mean_x = share @ x
    mean_xy = weighted.T @ x
    mean_xxy = squares.T @ weighted
    mean_xxyy = (weighted * x).T @ squares
    weighted_by_target = weighted.mul_(t[:, None])
    mean_tx = weighted_by_target.sum(0)
    mean_txy = weighted_by_target.T @ x

    a, b = pairs.T
    one = torch.ones_like(mean_x[a])
    ab = mean_xy[a, b]
    aab = mean_xxy[a, b]
    abb = mean_xxy[b, a]
    gram_rows = [
        [one, mean_x[a], mean_x[b], ab],
        [mean_x[a], mean_xy[a, a], ab, aab],
        [mean_x[b], ab, mean_xy[b, b], abb],
        [ab, aab, abb, mean_xxyy[a, b]],
    ]
    gram = torch.stack([entry for row in gram_rows for entry in row], 1).view(-1, 4, 4)
    moment = torch.stack([one * (share @ t), mean_tx[a], mean_tx[b], mean_txy[a, b]], 1)
    return NormalEquations(gram, moment, target_energy=share @ t.square())


def least_squares(equations: NormalEquations) -> Tensor:
    """Return the `(pairs, 4)` weights with the least squared error."""
    ridge = RIDGE * torch.eye(4, device=equations.gram.device, dtype=equations.gram.dtype)
    return torch.linalg.solve(equations.gram + ridge, equations.moment)


def projection(fit: NormalEquations, held_out: NormalEquations, start: Tensor, chi: float, delta: float) -> Tensor:
    """Return `(pairs, 4)` weights fitted by the paper's projection rule, `w ← w − χ Uᵀ(Uw − t) / ‖U‖²`.

    Args:
        fit: The equations of the rows that the steps are taken on.
        held_out: The equations of the rows that tell when to stop.
        start: `(pairs, 4)`, the first weights.
        chi: The rate χ.
        delta: A pair stops once a step lowers its held-out error by less than this.
    """
    weights = start.double()
    squared_norm = fit.gram.diagonal(dim1=1, dim2=2).sum(1, keepdim=True)
    rate = chi / squared_norm
    error = held_out.error(weights)
    improving = torch.ones_like(error, dtype=torch.bool)
    for _ in range(MAX_PROJECTION_STEPS):
        gradient = fit.gram_times(weights) - fit.moment
        weights = weights - improving[:, None] * rate * gradient
        previous_error = error
        error = held_out.error(weights)
        improving &= previous_error - error >= delta
        if not improving.any():
            break
    return weights
