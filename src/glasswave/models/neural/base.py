"""What the heads without rules share: they explain themselves by feature importance."""

import torch
from torch import Tensor, nn

from glasswave.models.head import Description, Head, Size, one_hot
from glasswave.models.table import FeatureTable, Samples
from glasswave.tensors.precision import exact_product

IMPORTANCE_ROWS = 1024
RIDGE = 1e-3
# Least-squares outputs lie near 0 and 1; this makes logits of them.
INITIAL_GAIN = 6.0


def squared_distances(z: Tensor, centres: Tensor) -> Tensor:
    """Return the `(batch, centres)` squared Euclidean distances, without a batch × centres × features tensor."""
    # |z − c|² = |z|² − 2 z·c + |c|², which rounding can take below 0.
    return (z.square().sum(1, keepdim=True) - exact_product(2 * z, centres.T) + centres.square().sum(1)).clamp_min(0)


def ridge_readout(responses: Tensor, samples: Samples, n_classes: int) -> Tensor:
    """Fit a linear output layer to the `(samples, units)` responses by weighted ridge regression.

    Returns `(units + 1, classes)`: the layer's weights, and its bias in the last row.
    """
    sqrt_weight = samples.weight.sqrt()[:, None].double()
    design = torch.cat([responses * sqrt_weight, sqrt_weight], 1)
    targets = (one_hot(samples.y, n_classes) - 1 / n_classes) * sqrt_weight
    ridge = RIDGE * torch.eye(design.shape[1], device=design.device)
    solution = torch.linalg.solve(design.T @ design + len(design) * ridge, design.T @ targets)
    return INITIAL_GAIN * solution.float()


class NeuralHead(Head):
    """The base class of the heads without rules. A subclass implements `scores`.

    Attributes:
        importance: `(features,)`, each feature's share of the output's sensitivity.
    """

    def __init__(self, n_classes: int) -> None:
        super().__init__(n_classes)
        self.importance = nn.Buffer(torch.empty(0))

    def scores(self, z: Tensor) -> Tensor:
        """Return the `(batch, classes)` logits for `(batch, features)` standard scores."""
        raise NotImplementedError

    def training_scores(self, z: Tensor, group: Tensor) -> Tensor:
        """Return the logits for training samples. A head that stores those leaves out each sample's own `group`."""
        return self.scores(z)

    def logits(self, x: Tensor) -> Tensor:
        return self.scores(self.scaler(x))

    def finish(self, table: FeatureTable) -> None:
        """Measure each feature's importance: the mean change in the true class's probability per standard deviation."""
        samples = table.thinned(IMPORTANCE_ROWS).samples
        with torch.enable_grad():
            z = self.scaler(samples.x).requires_grad_()
            probabilities = self.training_scores(z, samples.group).double().softmax(1)
            true_class_probability = probabilities.gather(1, samples.y[:, None])
            (gradient,) = torch.autograd.grad(true_class_probability.sum(), z)  # (samples, features)
            sensitivity = samples.weight @ gradient.abs() + 1e-30
        self.assign(importance=sensitivity / sensitivity.sum())

    def describe(self) -> Description:
        return {"kind": "importance", "importance": self.importance.tolist()}

    def size(self) -> Size:
        return Size(0, 0, sum(parameter.numel() for parameter in self.parameters()))
