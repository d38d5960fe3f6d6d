"""Fuzzy sets from one-dimensional clusters."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from glasswave.tensors.resizable import Resizable

MIN_GAP = 1e-2
ITERATIONS = 30


def kept_apart(centres: Tensor) -> Tensor:
    """Each row's centres in rising order, at least `MIN_GAP` from each other."""
    ladder = MIN_GAP * torch.arange(centres.shape[1], device=centres.device)
    return (centres - ladder).cummax(1).values + ladder


def cluster_centres(z: Tensor, sets: int) -> Tensor:
    """`(attributes, sets)`: k-means on every column at once, started from its quantiles."""
    ordered = z.T.contiguous().sort(1).values.double()
    sums = functional.pad(ordered.cumsum(1), [1, 0])
    centres = ordered[:, ((torch.arange(sets, device=z.device) + 0.5) * len(z) / sets).long()]
    for _ in range(ITERATIONS):
        borders = torch.searchsorted(ordered, (centres[:, 1:] + centres[:, :-1]) / 2)
        borders = functional.pad(functional.pad(borders, [1, 0]), [0, 1], value=len(z))
        counts = borders.diff()
        centres = torch.where(counts > 0, sums.gather(1, borders).diff() / counts, centres)
    return kept_apart(centres.float())


class Fuzzifier(Resizable):
    """`(batch, attributes)` → `(batch, attributes, sets)`: triangles between the centres, flat past the outer ones."""

    def __init__(self) -> None:
        super().__init__()
        self.centres = nn.Parameter(torch.empty(0, 0))

    def forward(self, z: Tensor) -> Tensor:
        return memberships(z, self.centres)


def memberships(z: Tensor, centres: Tensor) -> Tensor:
    ramps = ((z[:, :, None] - centres[:, :-1]) / (centres[:, 1:] - centres[:, :-1])).clamp(0, 1)
    return functional.pad(ramps, [1, 0], value=1.0) - functional.pad(ramps, [0, 1])
