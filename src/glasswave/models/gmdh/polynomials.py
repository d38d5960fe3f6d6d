"""A network of two-input polynomial neurons."""

import torch
from torch import Tensor, nn

from glasswave.tensors.resizable import Resizable

# Targets are 0 and 1. Products of unbounded outputs would explode from layer to layer.
OUTPUT_BOUNDS = (-1.0, 2.0)


class Polynomials(Resizable):
    """Neuron j is `w0 + w1·a + w2·b + w3·a·b` of its two `sources`.

    A source below the number of inputs is that input; the numbers from there on are the neurons, in their order.
    """

    def __init__(self, *, tunable: bool) -> None:
        super().__init__()
        self.lowest, self.highest = OUTPUT_BOUNDS
        self.sources = nn.Buffer(torch.empty(0, 2, dtype=torch.long))
        self.weights = nn.Parameter(torch.empty(0, 4)) if tunable else nn.Buffer(torch.empty(0, 4))
        # Only its length counts, which an exported graph knows without reading a value.
        self.layers = nn.Buffer(torch.empty(0))

    def forward(self, inputs: Tensor) -> Tensor:
        """`(batch, neurons)`. Each pass evaluates all neurons, and settles one more layer."""
        w0, w1, w2, w3 = self.weights.unbind(1)
        outputs = inputs.new_zeros([inputs.shape[0], self.weights.shape[0]])
        for _ in range(self.layers.shape[0]):
            nodes = torch.cat([inputs, outputs], 1)
            a, b = nodes.index_select(1, self.sources[:, 0]), nodes.index_select(1, self.sources[:, 1])
            outputs = (w0 + w1 * a + (w2 + w3 * a) * b).clamp(self.lowest, self.highest)
        return outputs

    def lineage(self, inputs: int) -> Tensor:
        """`(inputs + neurons, neurons)`: the neurons that each node needs, itself included."""
        own = torch.eye(len(self.sources), dtype=torch.bool, device=self.sources.device)
        needs = torch.cat([own.new_zeros(inputs, len(own)), own])
        for _ in self.layers:
            needs[inputs:] |= needs[self.sources].any(1)
        return needs

    def wire(self, sources: Tensor, weights: Tensor, inputs: int) -> None:
        depth = sources.new_zeros(inputs + len(sources))
        while not torch.equal(deeper := 1 + depth[sources].amax(1), depth[inputs:]):
            depth[inputs:] = deeper
        self.assign(sources=sources, weights=weights.float(), layers=weights.new_zeros(int(depth.max())).float())
