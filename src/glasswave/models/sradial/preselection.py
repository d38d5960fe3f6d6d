"""Forward selection of the shared inputs: each is the feature that adds most to those before it."""

import torch
from torch import Tensor

from glasswave.models.head import one_hot
from glasswave.models.table import Samples

# Standard scores are cut off here, or a few outliers would choose the feature.
REACH = 2.5
RIDGE = 0.002
NEWTON_STEPS = 3


def complementary_features(z: Tensor, samples: Samples, classes: int, most: int) -> Tensor:
    """At most `most` features, by the score test of a logistic model for each class against the others.

    The features that are best alone tend to be copies of each other, such as one band on neighbouring channels.
    """
    z, weight = z.clamp(-REACH, REACH), samples.weight / samples.weight.sum()
    squares, targets = z.square(), one_hot(samples.y, classes).T
    chosen, design, slopes = samples.y[:0], torch.ones_like(z[:, :1]), z.new_zeros(classes, 1)
    while len(chosen) < min(most, z.shape[1]):
        ridge = RIDGE * torch.eye(design.shape[1], device=z.device)
        for _ in range(NEWTON_STEPS):
            p = (slopes @ design.T).sigmoid()
            errors, curvature = weight * (targets - p), weight * p * (1 - p)
            weighted = curvature[:, None] * design.T
            hessian = weighted @ design + ridge
            step = torch.linalg.solve(hessian, errors @ design - RIDGE * slopes)
            slopes = slopes + step
        # Without what the last step removed, or a copy of a chosen feature would be credited with it.
        errors = errors - curvature * (step @ design.T)
        shared = weighted @ z
        unexplained = curvature @ squares - (shared * torch.linalg.solve(hessian, shared)).sum(1)
        gain = ((errors @ z).square() / (unexplained.clamp_min(0) + RIDGE)).sum(0)
        chosen = torch.cat([chosen, gain.index_fill(0, chosen, -1.0).argmax()[None]])
        design = torch.cat([design, z[:, chosen[-1:]]], 1)
        slopes = torch.cat([slopes, slopes.new_zeros(classes, 1)], 1)
    return chosen
