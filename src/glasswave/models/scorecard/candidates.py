"""Every line that a card could have: each feature, in each of a few shapes of five bands."""

import torch
from torch import Tensor

from glasswave.features.base import Column
from glasswave.models.scorecard.plainness import plainness

CUTS = 4
# A rising line has equal bands between two quantiles of its feature.
RAMPS = [(0.02, 0.5), (0.5, 0.98), (0.02, 0.98), (0.25, 0.75)]
# The quantiles at which a hump goes up twice and down twice, and what its gain counts for.
HUMP = (0.1, 0.25, 0.75, 0.9)
HUMP_PREFERENCE = 0.5
SHAPES = len(RAMPS) + 1
# Quantiles are of this many samples, picked evenly by weight so that a rare class gets cuts too. More would cost time.
QUANTILE_ROWS = 500


class Candidates:
    """Candidate c reads feature `c % features`. Its level is the sum of the `steps` of the `cuts` that z is above.

    `z` is `(samples, features)`, `levels` is `(candidates, samples)`, and `cuts` and `steps` are `(candidates, 4)`.
    """

    def __init__(self, z: Tensor, weight: Tensor, columns: list[Column]) -> None:
        self.z, count = z, z.shape[1]
        ticks = (torch.arange(QUANTILE_ROWS, device=z.device) + 0.5) * weight.sum() / QUANTILE_ROWS
        ordered = z[torch.searchsorted(weight.cumsum(0), ticks)].T.contiguous().sort(1).values
        ends, hump = (ordered[:, (z.new_tensor(shares) * (ordered.shape[1] - 1)).long()] for shares in (RAMPS, HUMP))
        places = torch.arange(1, CUTS + 1, device=z.device) / (CUTS + 1)
        cuts = torch.cat([torch.lerp(ends[..., :1], ends[..., 1:], places), hump[:, None]], 1).transpose(0, 1)
        steps = z.new_tensor([[1, 1, 1, 1]] * len(RAMPS) + [[1, 1, -1, -1]]) / CUTS
        self.levels, rows = z.new_zeros(SHAPES, count, len(z)), z.T.contiguous()
        above = torch.empty_like(rows)
        for levels, own_cuts, own_steps in zip(self.levels, cuts, steps.tolist(), strict=True):
            for cut, step in zip(own_cuts.T, own_steps, strict=True):
                levels.add_(torch.gt(rows, cut[:, None], out=above), alpha=step)
        self.levels = self.levels.flatten(0, 1)
        # Every other shape is close to a blend of the first two.
        self.halves = self.levels[: 2 * count]
        self.half_variance = self.halves.var(1, correction=0)
        self.cuts, self.steps = cuts.flatten(0, 1), steps.repeat_interleave(count, 0)
        shapes = z.new_tensor([1.0] * len(RAMPS) + [HUMP_PREFERENCE])
        self.preference = shapes[:, None] * z.new_tensor([plainness(column) for column in columns])
        # In place, as this is the peak of a run's memory.
        centred = torch.sub(rows, rows.mean(1, keepdim=True), out=above)
        self._directions = torch.nn.functional.normalize(centred, dim=1, eps=1e-6, out=centred)

    def feature_of(self, candidates: Tensor) -> Tensor:
        return candidates % self.z.shape[1]

    def correlation(self, features: Tensor) -> Tensor:
        """`(..., all features)`: the size of each one's correlation with each of `features`."""
        return (self._directions[features] @ self._directions.T).abs()
