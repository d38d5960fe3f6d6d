"""Every line that a card could have: each feature, in each of a few shapes of five bins."""

import torch
from torch import Tensor
from torch.nn import functional

from glasswave.features.base import Column
from glasswave.models.scorecard.plainness import plainness

CUTS = 4
# A ramp rises in equal steps. Its cuts divide the range between these two quantiles of its feature into equal bins.
RAMP_QUANTILES = [(0.02, 0.5), (0.5, 0.98), (0.02, 0.98), (0.25, 0.75)]
RAMP_STEPS = [1, 1, 1, 1]
# A hump goes up twice and down twice, at these quantiles.
HUMP_QUANTILES = (0.1, 0.25, 0.75, 0.9)
HUMP_STEPS = [1, 1, -1, -1]
# The factor on a hump's gain.
HUMP_PREFERENCE = 0.5
RAMPS = len(RAMP_QUANTILES)
SHAPES = RAMPS + 1
# Quantiles are taken from this many samples. More would cost time.
QUANTILE_ROWS = 500


class Candidates:
    """All possible lines, with their levels on the samples of the search.

    Candidate `shape · features + feature` is that feature in that shape; the ramps come first, and the hump last. Its
    level on a sample is the sum of the `steps` at the `cuts` that the sample's value is above.

    Args:
        z: `(samples, features)`, the standard scores.
        weight: `(samples,)`, the sample weights.
        columns: What each feature measures, and where.

    Attributes:
        cuts: `(candidates, 4)`, in standard scores.
        steps: `(candidates, 4)`, the change of the level at each cut.
        levels: `(candidates, samples)`.
        screening_levels: `(2 · features, samples)`, a view of the ramps over each feature's lower and upper half.
        screening_variance: `(2 · features,)`, the variance of those levels.
        preference: `(shapes, features)`, the factor on each candidate's gain.
    """

    def __init__(self, z: Tensor, weight: Tensor, columns: list[Column]) -> None:
        self.z = z
        n_features = z.shape[1]
        cuts = _quantile_cuts(z, weight)  # (shapes, features, cuts)
        steps = z.new_tensor([RAMP_STEPS] * RAMPS + [HUMP_STEPS]) / CUTS  # (shapes, cuts)
        self.cuts = cuts.flatten(0, 1)
        self.steps = steps.repeat_interleave(n_features, 0)

        # This is the peak of a run's memory, so all that follows works in place, with one scratch tensor.
        values = z.T.contiguous()  # (features, samples)
        scratch = torch.empty_like(values)
        self.levels = _levels(values, cuts, steps, scratch).flatten(0, 1)
        # Every other shape is close to a blend of the first two.
        self.screening_levels = self.levels[: 2 * n_features]
        self.screening_variance = self.screening_levels.var(1, correction=0)
        centred = torch.sub(values, values.mean(1, keepdim=True), out=scratch)
        self._unit_vectors = functional.normalize(centred, dim=1, eps=1e-6, out=centred)

        shape_preference = z.new_tensor([1.0] * RAMPS + [HUMP_PREFERENCE])
        feature_preference = z.new_tensor([plainness(column) for column in columns])
        self.preference = shape_preference[:, None] * feature_preference

    def feature_of(self, candidates: Tensor) -> Tensor:
        """Return the feature that each of these candidates reads."""
        return candidates % self.z.shape[1]

    def correlation(self, features: Tensor) -> Tensor:
        """Return the absolute correlation of each of `features` with every feature, `(*features.shape, features)`."""
        return (self._unit_vectors[features] @ self._unit_vectors.T).abs()


def _quantile_cuts(z: Tensor, weight: Tensor) -> Tensor:
    """Return the cuts of all candidates, `(shapes, features, cuts)`, from weighted quantiles of the features."""
    # Rows are picked at even steps of the cumulative weight, so that a rare class gets cuts too.
    ticks = (torch.arange(QUANTILE_ROWS, device=z.device) + 0.5) * weight.sum() / QUANTILE_ROWS
    rows = torch.searchsorted(weight.cumsum(0), ticks)
    sorted_values = z[rows].T.contiguous().sort(1).values  # (features, QUANTILE_ROWS)
    last = QUANTILE_ROWS - 1

    ramp_ends = sorted_values[:, (z.new_tensor(RAMP_QUANTILES) * last).long()]  # (features, ramps, 2)
    fractions = torch.arange(1, CUTS + 1, device=z.device) / (CUTS + 1)
    ramp_cuts = torch.lerp(ramp_ends[..., :1], ramp_ends[..., 1:], fractions)  # (features, ramps, cuts)
    hump_cuts = sorted_values[:, (z.new_tensor(HUMP_QUANTILES) * last).long()]  # (features, cuts)
    return torch.cat([ramp_cuts, hump_cuts[:, None]], 1).transpose(0, 1)


def _levels(values: Tensor, cuts: Tensor, steps: Tensor, scratch: Tensor) -> Tensor:
    """Return the `(shapes, features, samples)` levels on `(features, samples)` values. `scratch` is overwritten."""
    levels = values.new_zeros(SHAPES, *values.shape)
    for shape_levels, shape_cuts, shape_steps in zip(levels, cuts, steps.tolist(), strict=True):
        for cut, step in zip(shape_cuts.T, shape_steps, strict=True):
            above = torch.gt(values, cut[:, None], out=scratch)
            shape_levels.add_(above, alpha=step)
    return levels
