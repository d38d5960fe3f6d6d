"""What the heads without rules share: they explain themselves by feature importance."""

import torch
from torch import Tensor, nn

from glasswave.models.head import Description, Head, Size, one_hot
from glasswave.models.table import FeatureTable, Samples
from glasswave.tensors.precision import exact_product

IMPORTANCE_ROWS = 1024
RIDGE = 1e-3
# Least-squares outputs lie near 0 and 1; this makes logits of them.
FIRST_GAIN = 6.0


def squared_distances(z: Tensor, centres: Tensor) -> Tensor:
    """`(batch, centres)`, without a batch × centres × features tensor."""
    return (z.square().sum(1, keepdim=True) - exact_product(2 * z, centres.T) + centres.square().sum(1)).clamp_min(0)


def ridge_readout(responses: Tensor, samples: Samples, classes: int) -> Tensor:
    """`(units + 1, classes)`: the weights of a linear output layer by ridge regression, and last its bias."""
    root = samples.weight.sqrt()[:, None].double()
    design, targets = torch.cat([responses * root, root], 1), (one_hot(samples.y, classes) - 1 / classes) * root
    ridge = RIDGE * torch.eye(design.shape[1], device=design.device)
    return FIRST_GAIN * torch.linalg.solve(design.T @ design + len(design) * ridge, design.T @ targets).float()


class NeuralHead(Head):
    def __init__(self, n_classes: int) -> None:
        super().__init__(n_classes)
        self.importance = nn.Buffer(torch.empty(0))

    def scores(self, z: Tensor) -> Tensor:
        """Logits from standard scores."""
        raise NotImplementedError

    def training_scores(self, z: Tensor, group: Tensor) -> Tensor:
        """The same for samples that the head has been fitted to."""
        return self.scores(z)

    def logits(self, x: Tensor) -> Tensor:
        return self.scores(self.scaler(x))

    def finish(self, table: FeatureTable) -> None:
        """Importance is the mean change in the true class's probability for a standard deviation of the feature."""
        samples = table.thinned(IMPORTANCE_ROWS).samples
        with torch.enable_grad():
            z = self.scaler(samples.x).requires_grad_()
            own = self.training_scores(z, samples.group).double().softmax(1).gather(1, samples.y[:, None])
            sensitivity = samples.weight @ torch.autograd.grad(own.sum(), z)[0].abs() + 1e-30
        self.assign(importance=sensitivity / sensitivity.sum())

    def describe(self) -> Description:
        return {"kind": "importance", "importance": self.importance.tolist()}

    def size(self) -> Size:
        return Size(0, 0, sum(parameter.numel() for parameter in self.parameters()))
