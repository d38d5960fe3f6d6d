"""A multilayer perceptron; without hidden layers, a single neuron."""

from typing import Literal

import torch
from torch import Tensor, nn

from glasswave.models.head import with_reference_class
from glasswave.models.neural.base import NeuralHead, ridge_readout
from glasswave.models.table import FeatureTable
from glasswave.options import Count, NonNegative
from glasswave.tensors.resizable import Resizable


class Dense(Resizable):
    """A fully connected layer with its activation. Its number of inputs is set when the head is built."""

    def __init__(self, outputs: int, activation: nn.Module) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.empty(0, outputs))
        self.bias = nn.Parameter(torch.zeros(outputs))
        self.activation = activation

    def forward(self, x: Tensor) -> Tensor:
        return self.activation(x @ self.weight + self.bias)


class MLP(NeuralHead):
    """A multilayer perceptron; without hidden layers, a single neuron.

        h_0    = z
        h_l    = activation(h_(l−1) · W_l + b_l)     for each of the L hidden layers
        logits = h_L · W + b

    Two classes share one output, and the first class's logit is 0.
    Maps `(batch, features)` to `(batch, classes)` probabilities.

    Args:
        n_classes: The number of classes.
        hidden: The units in each hidden layer.
        activation: `sigmoid` or `tanh`.
        l2: The penalty on the squared weights.

    Attributes:
        layers: Each layer's `(inputs, outputs)` weight and its bias.
        importance: `(features,)`, each feature's share of the output's sensitivity.

    Source:
        Revett, Szczuka, Jahankhani and Kodogiannis, "Attribute Selection for EEG Signal Classification Using Rough
        Sets and Neural Networks".
    """

    def __init__(
        self, n_classes: int, *, hidden: list[Count], activation: Literal["sigmoid", "tanh"], l2: NonNegative
    ) -> None:
        super().__init__(n_classes)
        self.l2 = l2
        activation_class = nn.Sigmoid if activation == "sigmoid" else nn.Tanh
        hidden_layers = [Dense(units, activation_class()) for units in hidden]
        n_outputs = 1 if n_classes == 2 else n_classes
        self.layers = nn.Sequential(*hidden_layers, Dense(n_outputs, nn.Identity()))

    def _dense(self) -> list[Dense]:
        return [layer for layer in self.layers if isinstance(layer, Dense)]

    def build(self, table: FeatureTable) -> None:
        """Draw each layer's weights at random, with a variance of 1 / inputs."""
        n_inputs = len(table.columns)
        for layer in self._dense():
            n_outputs = len(layer.bias)
            weight = table.rng.normal(0, n_inputs**-0.5, (n_inputs, n_outputs))
            layer.assign(weight=table.as_tensor(weight))
            n_inputs = n_outputs

    def fit_directly(self, table: FeatureTable) -> None:
        """Fit the output layer by ridge regression, and leave the hidden layers random."""
        *hidden, output = self._dense()
        responses = nn.Sequential(*hidden)(self.scaler(table.samples.x))
        solution = ridge_readout(responses, table.samples, self.n_classes)
        if self.n_classes == 2:
            # The single output is the second class's logit less the first's.
            solution = solution.diff(dim=1)
        output.assign(weight=solution[:-1], bias=solution[-1])

    def scores(self, z: Tensor) -> Tensor:
        return with_reference_class(self.layers(z))

    def penalty(self) -> Tensor:
        return self.l2 * torch.stack([layer.weight.square().sum() for layer in self._dense()]).sum()
