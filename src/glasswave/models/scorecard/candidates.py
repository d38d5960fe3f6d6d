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
# So many values fit into a processor's cache, where several passes over them cost little more than one.
CACHED_VALUES = 2**18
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
        bins: `(candidates, samples)`, as bytes: how many cuts each value is above.
        screening_levels: `(2 · features, samples)`, the levels of the ramps over each feature's lower and upper half.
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

        values = z.T.contiguous()  # (features, samples)
        self.bins = _bins(values, cuts).flatten(0, 1)
        # Every other shape is close to a blend of the first two.
        self.screening_levels = self.bins[: 2 * n_features].to(z.dtype).div_(CUTS)
        mean_levels = self.screening_levels.mean(1)
        mean_squares = torch.linalg.vector_norm(self.screening_levels, dim=1).square() / len(z)
        self.screening_variance = (mean_squares - mean_levels.square()).clamp_min(0)
        centred = values - values.mean(1, keepdim=True)
        self._unit_vectors = functional.normalize(centred, dim=1, eps=1e-6, out=centred)
        self._correlations: dict[int, Tensor] = {}

        shape_preference = z.new_tensor([1.0] * RAMPS + [HUMP_PREFERENCE])
        feature_preference = z.new_tensor([plainness(column) for column in columns])
        self.preference = shape_preference[:, None] * feature_preference

    def levels(self, candidates: Tensor) -> Tensor:
        """Return the level of these candidates on each sample, `(*candidates.shape, samples)`."""
        bins = self.bins.index_select(0, candidates.flatten()).unflatten(0, candidates.shape)
        is_hump = candidates >= RAMPS * self.z.shape[1]
        # A hump is a ramp that turns back at its middle bin.
        mirror = torch.where(is_hump, CUTS, 2 * CUTS).to(bins.dtype)
        return torch.minimum(bins, mirror[..., None] - bins).to(self.z.dtype).div_(CUTS)

    def feature_of(self, candidates: Tensor) -> Tensor:
        """Return the feature that each of these candidates reads."""
        return candidates % self.z.shape[1]

    def correlation(self, features: Tensor) -> Tensor:
        """Return the absolute correlation of each of `features` with every feature, `(*features.shape, features)`."""
        # The folds and the final card ask for the same few features again and again.
        wanted = features.flatten().tolist()
        if new := sorted(set(wanted) - self._correlations.keys()):
            rows = (self._unit_vectors[new] @ self._unit_vectors.T).abs()
            self._correlations.update(zip(new, rows, strict=True))
        if not wanted:
            return self.z.new_zeros(*features.shape, self.z.shape[1])
        return torch.stack([self._correlations[feature] for feature in wanted]).unflatten(0, features.shape)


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


def rows_at_once(table: Tensor) -> int:
    """Return how many rows of a `(rows, samples)` table to work on together.

    On a CPU that is what fits into the cache. A GPU is quicker with a few large blocks.
    """
    return max(1, CACHED_VALUES // table.shape[1]) if table.is_cpu else max(1, len(table) // SHAPES)


def _bins(values: Tensor, cuts: Tensor) -> Tensor:
    """Return the `(shapes, features, samples)` bins of `(features, samples)` values, given the candidates' cuts."""
    bins = values.new_empty(SHAPES, *values.shape, dtype=torch.uint8)
    size = rows_at_once(values)
    for block, block_cuts, block_bins in zip(values.split(size), cuts.split(size, 1), bins.split(size, 1), strict=True):
        above = torch.empty_like(block)
        for shape_cuts, shape_bins in zip(block_cuts, block_bins, strict=True):
            counts = torch.zeros_like(block)
            for cut in shape_cuts.T:
                counts += torch.gt(block, cut[:, None], out=above)
            shape_bins.copy_(counts)
    return bins
