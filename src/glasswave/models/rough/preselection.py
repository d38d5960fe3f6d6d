"""The few features of a wide table that are searched for cuts."""

from torch import Tensor

from glasswave.models.head import one_hot
from glasswave.models.table import Samples

# Standard scores are clipped here, as a cut does not care how far beyond it a value lies.
CLIP = 2.0
# The noise that each feature is taken to carry, as a share of its variance.
RIDGE = 0.3


def preselect(samples: Samples, classes: int, most: int) -> Tensor:
    """Forward selection by ridge regression on the classes, so that each feature adds to those before it."""
    share = (samples.weight / samples.weight.sum())[:, None]
    x, target = samples.x.clamp(-CLIP, CLIP), one_hot(samples.y, classes)
    x, target = ((part - (share * part).sum(0)) * share.sqrt() for part in (x, target))
    x = x / x.norm(dim=0).clamp_min(1e-6)
    # What the chosen features leave of each one's covariance with the classes, and of its variance.
    covariance, variance = x.T @ target, x.new_full(x.shape[1:], 1 + RIDGE)
    factors, chosen = x.new_zeros(most, x.shape[1]), samples.y.new_zeros(most)
    for step in range(most):
        best = chosen[step] = (covariance.square().sum(1) / variance).index_fill(0, chosen[:step], -1).argmax()
        root = variance[best].sqrt()
        factors[step] = (x[:, best] @ x - factors[:, best] @ factors) / root
        covariance = covariance - factors[step, :, None] * covariance[best] / root
        variance = variance - factors[step].square()
    return chosen
