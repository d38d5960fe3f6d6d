"""Learning band edges: the best band within reach by search, and then its edges by gradient."""

import torch
from torch import Tensor

from glasswave.features.extractors.bands import Bands
from glasswave.features.learning.separation import Evidence, Labels, ascend

# The search tries the pairs of at most this many edges for each band.
MAX_EDGES = 28
# The narrowest band to try. Hann's window spreads even a pure rhythm over more bins than this.
MIN_BINS = 2
STEPS = 15
LEARNING_RATE = 0.1
# The weight of the squared shifts, which keeps edges in place where the data says nothing.
SHIFT_PENALTY = 0.03


def learn_bands(bands: Bands, density: Tensor, evidence: Evidence) -> None:
    """Move the bands' edges, in place, so that their powers separate the classes.

    `density` is `(windows, channels, bins)`, and may lack the highest bins.
    """
    bands.restart(_search_edges(bands, density, evidence))

    def objective(shift: Tensor) -> Tensor:
        weights = bands.weights(bands.edges_at(shift))[: density.shape[2]]
        return evidence.labels.separation(density @ weights) - SHIFT_PENALTY * shift.square().sum(1)

    bands.shift.copy_(ascend(bands.shift, objective, STEPS, LEARNING_RATE))


def _search_edges(bands: Bands, density: Tensor, evidence: Evidence) -> Tensor:
    """Return `(bands, 2)`: each band's best edges on a grid if held-out windows confirm a gain, else its current ones.

    Gradients cannot do this: they see only the bins at an edge, and so cannot carry it across a stronger rhythm.
    """
    if evidence.halves is None:
        return bands.start
    search_rows, check_rows = evidence.halves
    search_density = density[search_rows]
    search_labels = evidence.labels.take(search_rows)
    check_density = density[check_rows]
    check_labels = evidence.labels.take(check_rows)

    chosen = []
    for current, (lowest_hz, highest_hz) in zip(bands.start, bands.limits().tolist(), strict=True):
        candidates = torch.cat([current[None], _candidates(bands, current, lowest_hz, highest_hz)])
        proposed = candidates[_separation(bands, candidates, search_density, search_labels).argmax()]
        proposed_score, current_score = _separation(
            bands, torch.stack([proposed, current]), check_density, check_labels
        )
        if check_labels.confirms(proposed_score, current_score):
            # The move is worth making, so all windows decide where to.
            chosen.append(candidates[_separation(bands, candidates, density, evidence.labels).argmax()])
        else:
            chosen.append(current)
    return torch.stack(chosen)


def _candidates(bands: Bands, current: Tensor, lowest_hz: float, highest_hz: float) -> Tensor:
    """Return `(candidates, 2)`: the edges to try for a band, which lie between two bins and within the limits.

    A candidate's middle lies inside the `current` band, so that the band's name stays true.
    """
    boundaries = bands.centres[1:] - bands.resolution / 2
    edges = boundaries[(boundaries >= lowest_hz) & (boundaries <= highest_hz)]
    thinning = len(edges) // (MAX_EDGES + 1) + 1
    edges = edges[::thinning]
    pairs = torch.cartesian_prod(edges, edges)
    is_wide_enough = pairs[:, 1] - pairs[:, 0] > (MIN_BINS - 0.5) * bands.resolution
    middle = pairs.mean(1)
    return pairs[is_wide_enough & (current[0] <= middle) & (middle <= current[1])]


def _separation(bands: Bands, edges: Tensor, density: Tensor, labels: Labels) -> Tensor:
    """Return the class separation of the power between each of the `(candidates, 2)` edges."""
    weights = bands.weights(edges)[: density.shape[2]]  # (bins, candidates)
    is_used = weights.any(1)
    return labels.separation(density[..., is_used] @ weights[is_used])
