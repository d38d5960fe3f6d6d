"""Learning band edges: the best band within reach by search, and then its edges by gradient."""

import torch
from torch import Tensor

from glasswave.features.extractors.bands import Bands
from glasswave.features.learning.separation import Evidence, Labels, ascend

MAX_EDGES = 28
# Hann's window spreads even a pure rhythm over more than this.
MIN_BINS = 2
STEPS, RATE = 15, 0.1
# On the squared shifts, so that edges stay where the data says nothing.
PULL = 0.03


def _candidates(bands: Bands, start: Tensor, low: float, high: float) -> Tensor:
    """`(candidates, 2)`: pairs of edges between bins. The middle stays in the band, which so keeps its name."""
    between = bands.centres[1:] - bands.resolution / 2
    edges = between[(between >= low) & (between <= high)]
    edges = edges[:: len(edges) // (MAX_EDGES + 1) + 1]
    pairs = torch.cartesian_prod(edges, edges)
    wide, middle = pairs[:, 1] - pairs[:, 0] > (MIN_BINS - 0.5) * bands.resolution, pairs.mean(1)
    return pairs[wide & (start[0] <= middle) & (middle <= start[1])]


def _separation(bands: Bands, edges: Tensor, density: Tensor, labels: Labels) -> Tensor:
    weights = bands.weights(edges)[: density.shape[2]]
    used = weights.any(1)
    return labels.separation(density[..., used] @ weights[used])


def _searched(bands: Bands, density: Tensor, evidence: Evidence) -> Tensor:
    """Gradients see only the bins at an edge, and so cannot carry it across a stronger rhythm."""
    if evidence.halves is None:
        return bands.start
    (first, proposing), (second, checking) = ((density[rows], evidence.labels.take(rows)) for rows in evidence.halves)
    found = []
    for start, limits in zip(bands.start, bands.limits().tolist(), strict=True):
        edges = torch.cat([start[None], _candidates(bands, start, *limits)])
        best = edges[_separation(bands, edges, first, proposing).argmax()]
        confirmed = checking.confirms(*_separation(bands, torch.stack([best, start]), second, checking))
        found.append(edges[_separation(bands, edges, density, evidence.labels).argmax()] if confirmed else start)
    return torch.stack(found)


def learn_bands(bands: Bands, density: Tensor, evidence: Evidence) -> None:
    """`density` is `(windows, channels, bins)`, and may lack the highest bins."""
    bands.restart(_searched(bands, density, evidence))

    def objective(shift: Tensor) -> Tensor:
        weights = bands.weights(bands.shifted(shift))[: density.shape[2]]
        return evidence.labels.separation(density @ weights) - PULL * shift.square().sum(1)

    bands.shift.copy_(ascend(bands.shift, objective, STEPS, RATE))
