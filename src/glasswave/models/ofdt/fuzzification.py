"""Triangular fuzzy sets, placed on the clusters of each attribute."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from glasswave.tensors.resizable import Resizable

# The least distance between neighbouring centres, in standard deviations.
MIN_GAP = 1e-2
KMEANS_ITERATIONS = 30


def kept_apart(centres: Tensor) -> Tensor:
    """Return the `(attributes, sets)` centres, each raised if need be to lie `MIN_GAP` above the one before."""
    offsets = MIN_GAP * torch.arange(centres.shape[1], device=centres.device)
    return (centres - offsets).cummax(1).values + offsets


def cluster_centres(z: Tensor, sets: int) -> Tensor:
    """Return `(attributes, sets)` centres, by k-means on each column of `z`, started from the column's quantiles."""
    n_samples = len(z)
    # In one dimension a cluster is a run of the sorted values, so its sum is a difference of cumulative sums.
    ordered = z.T.contiguous().sort(1).values.double()  # (attributes, samples)
    cumulative = functional.pad(ordered.cumsum(1), [1, 0])
    quantile_ranks = (torch.arange(sets, device=z.device) + 0.5) * n_samples / sets
    centres = ordered[:, quantile_ranks.long()]
    for _ in range(KMEANS_ITERATIONS):
        midpoints = (centres[:, 1:] + centres[:, :-1]) / 2
        borders = torch.searchsorted(ordered, midpoints)
        borders = functional.pad(borders, [1, 0], value=0)
        borders = functional.pad(borders, [0, 1], value=n_samples)  # (attributes, sets + 1)
        counts = borders.diff()
        sums = cumulative.gather(1, borders).diff()
        centres = torch.where(counts > 0, sums / counts, centres)
    return kept_apart(centres.float())


def memberships(z: Tensor, centres: Tensor) -> Tensor:
    """Return the `(batch, attributes, sets)` membership degrees of `(batch, attributes)` values.

    Each set is a triangle that peaks at its centre and ends at its neighbours'. The outer sets stay at 1 outwards.
    """
    # (batch, attributes, sets − 1): rises from 0 at one centre to 1 at the next
    ramps = ((z[:, :, None] - centres[:, :-1]) / (centres[:, 1:] - centres[:, :-1])).clamp(0, 1)
    ramp_before = functional.pad(ramps, [1, 0], value=1.0)
    ramp_after = functional.pad(ramps, [0, 1])
    return ramp_before - ramp_after


class Fuzzifier(Resizable):
    """Computes `memberships` with tunable centres: `(batch, attributes)` → `(batch, attributes, sets)`."""

    def __init__(self) -> None:
        super().__init__()
        self.centres = nn.Parameter(torch.empty(0, 0))

    def forward(self, z: Tensor) -> Tensor:
        return memberships(z, self.centres)
