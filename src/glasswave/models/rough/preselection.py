"""Picking the few features of a wide table that are searched for cuts."""

from torch import Tensor

from glasswave.models.head import one_hot
from glasswave.models.table import Samples

# Standard scores are clipped here, as a cut does not care how far beyond it a value lies.
CLIP = 2.0
# The noise that each feature is taken to carry, as a share of its variance.
RIDGE = 0.3


def preselect(samples: Samples, n_classes: int, n_features: int) -> Tensor:
    """Return the indices of `n_features` features, by forward selection in a ridge regression on the classes.

    Each feature is the one that adds the most to those before it. `samples.x` holds standard scores.
    """
    weight = (samples.weight / samples.weight.sum())[:, None]
    x = _centre_and_weight(samples.x.clamp(-CLIP, CLIP), weight)
    x = x / x.norm(dim=0).clamp_min(1e-6)
    target = _centre_and_weight(one_hot(samples.y, n_classes), weight)

    # What the chosen features leave of each feature's covariance with the classes, and of its variance.
    covariance = x.T @ target  # (features, classes)
    variance = x.new_full(x.shape[1:], 1 + RIDGE)
    # The Cholesky factor of the features' covariance, which gains a row with each chosen feature.
    cholesky = x.new_zeros(n_features, x.shape[1])
    chosen = samples.y.new_zeros(n_features)
    for step in range(n_features):
        gain = covariance.square().sum(1) / variance
        best = gain.index_fill(0, chosen[:step], -1).argmax()
        chosen[step] = best

        residual_std = variance[best].sqrt()
        cholesky[step] = (x[:, best] @ x - cholesky[:, best] @ cholesky) / residual_std
        covariance = covariance - cholesky[step, :, None] * covariance[best] / residual_std
        variance = variance - cholesky[step].square()
    return chosen


def _centre_and_weight(columns: Tensor, weight: Tensor) -> Tensor:
    """Centre the columns and scale the rows, so that the product of two columns is their weighted covariance."""
    mean = (weight * columns).sum(0)
    return (columns - mean) * weight.sqrt()
