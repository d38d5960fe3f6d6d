"""Forward selection of the shared inputs: each is the feature that adds most to those before it."""

import torch
from torch import Tensor

from glasswave.models.head import one_hot
from glasswave.models.table import Samples

# Standard scores are clipped here, or a few outliers would choose the feature.
CLIP = 2.5
RIDGE = 0.002
NEWTON_STEPS = 3


def complementary_features(z: Tensor, samples: Samples, n_classes: int, max_features: int) -> Tensor:
    """Return the indices of up to `max_features` columns of the standard scores `z`, in the order of their choice.

    A logistic model for each class against the others is fitted on the features so far, and the score test picks the
    next. The features that are best alone tend to be copies of each other, such as one band on neighbouring channels.
    """
    z = z.clamp(-CLIP, CLIP)
    squares = z.square()
    weight = samples.weight / samples.weight.sum()
    targets = one_hot(samples.y, n_classes).T  # (classes, samples)
    chosen = samples.y[:0]
    design = torch.ones_like(z[:, :1])  # (samples, terms): the intercept, and then the chosen features
    coefficients = z.new_zeros(n_classes, 1)  # (classes, terms)
    while len(chosen) < min(max_features, z.shape[1]):
        # Fit the logistic models by Newton's method.
        ridge = RIDGE * torch.eye(design.shape[1], device=z.device)
        for _ in range(NEWTON_STEPS):
            probability = (coefficients @ design.T).sigmoid()
            residuals = weight * (targets - probability)
            curvature = weight * probability * (1 - probability)
            weighted_design = curvature[:, None] * design.T  # (classes, terms, samples)
            hessian = weighted_design @ design + ridge
            step = torch.linalg.solve(hessian, residuals @ design - RIDGE * coefficients)
            coefficients = coefficients + step
        # Take out what the last step explained, or a copy of a chosen feature would be credited with it.
        residuals = residuals - curvature * (step @ design.T)

        # The score test: each feature's squared gradient, over the variance that the chosen features leave of it.
        covariance = weighted_design @ z  # (classes, terms, features)
        explained = (covariance * torch.linalg.solve(hessian, covariance)).sum(1)
        unexplained = curvature @ squares - explained
        score = ((residuals @ z).square() / (unexplained.clamp_min(0) + RIDGE)).sum(0)
        best = score.index_fill(0, chosen, -1.0).argmax()[None]

        chosen = torch.cat([chosen, best])
        design = torch.cat([design, z[:, best]], 1)
        coefficients = torch.cat([coefficients, coefficients.new_zeros(n_classes, 1)], 1)
    return chosen
