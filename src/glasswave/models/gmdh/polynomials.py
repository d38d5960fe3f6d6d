"""A network of polynomial neurons with two inputs each."""

import torch
from torch import Tensor, nn

from glasswave.tensors.resizable import Resizable

# Targets are 0 and 1. Products of unbounded outputs would explode from layer to layer.
OUTPUT_BOUNDS = (-1.0, 2.0)


class Polynomials(Resizable):
    """Neurons that each compute `w0 + w1·a + w2·b + w3·a·b` of two nodes a and b, clamped to `OUTPUT_BOUNDS`.

    Args:
        tunable: Whether the weights are a parameter, or a buffer.

    Attributes:
        sources: `(neurons, 2)`, the nodes that each neuron reads. The inputs are numbered first, then the neurons.
        weights: `(neurons, 4)`.
        layers: Zeros, as many as the network is deep. An exported graph knows a length without reading a value.
    """

    def __init__(self, *, tunable: bool) -> None:
        super().__init__()
        self.lowest, self.highest = OUTPUT_BOUNDS
        self.sources = nn.Buffer(torch.empty(0, 2, dtype=torch.long))
        self.weights = nn.Parameter(torch.empty(0, 4)) if tunable else nn.Buffer(torch.empty(0, 4))
        self.layers = nn.Buffer(torch.empty(0))

    def forward(self, inputs: Tensor) -> Tensor:
        """Return the `(batch, neurons)` outputs of all neurons for `(batch, inputs)` values."""
        w0, w1, w2, w3 = self.weights.unbind(1)
        outputs = inputs.new_zeros([inputs.shape[0], self.weights.shape[0]])
        # Each pass evaluates all neurons, after which one more layer has its final values.
        for _ in range(self.layers.shape[0]):
            nodes = torch.cat([inputs, outputs], 1)
            a = nodes.index_select(1, self.sources[:, 0])
            b = nodes.index_select(1, self.sources[:, 1])
            outputs = (w0 + w1 * a + (w2 + w3 * a) * b).clamp(self.lowest, self.highest)
        return outputs

    def lineage(self, n_inputs: int) -> Tensor:
        """Return a `(nodes, neurons)` mask of the neurons that each node needs, itself included."""
        itself = torch.eye(len(self.sources), dtype=torch.bool, device=self.sources.device)
        needs = torch.cat([itself.new_zeros(n_inputs, len(itself)), itself])
        for _ in self.layers:
            needs[n_inputs:] |= needs[self.sources].any(1)
        return needs

    def wire(self, sources: Tensor, weights: Tensor, n_inputs: int) -> None:
        """Replace all neurons by those with these `(neurons, 2)` sources and `(neurons, 4)` weights."""
        # An input has depth 0, and a neuron lies one deeper than its deeper source.
        depth = sources.new_zeros(n_inputs + len(sources))
        while True:
            neuron_depth = 1 + depth[sources].amax(1)
            if torch.equal(neuron_depth, depth[n_inputs:]):
                break
            depth[n_inputs:] = neuron_depth
        layers = weights.new_zeros(int(depth.max()))
        self.assign(sources=sources, weights=weights.float(), layers=layers.float())
