"""The search for one output's network: candidates, the exterior criterion and the two ways to grow."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import torch
from torch import Tensor, nn

from glasswave.models.gmdh.pair_fit import least_squares, normal_equations, projection
from glasswave.models.gmdh.polynomials import Polynomials
from glasswave.models.table import FeatureTable
from glasswave.tensors.resizable import Resizable

ATTEMPTS_A_ROUND = 32


@dataclass(frozen=True)
class GrowthSettings:
    growth: Literal["layers", "random_pairs"]
    fit: Literal["least_squares", "projection"]
    criterion: Literal["whole", "validation"]
    width: int
    skip: bool
    max_layers: int
    max_polynomials: int
    min_gain: float
    max_failures: int
    chi: float
    delta: float


class Task(NamedTuple):
    """One output's problem. The rows `fit` give the weights, and the rows `held_out` are unseen by them."""

    table: FeatureTable
    inputs: Tensor
    target: Tensor
    fit: Tensor
    held_out: Tensor


def fit_candidates(task: Task, nodes: Tensor, pairs: Tensor, settings: GrowthSettings) -> tuple[Tensor, Tensor]:
    """The weights of each pair of nodes, and its exterior criterion: the mean of `(output − target)²`."""
    used, pairs = pairs.unique(return_inverse=True)
    weight, nodes = task.table.samples.weight, nodes[:, used]
    fit, held_out = (
        normal_equations(nodes[rows], task.target[rows], weight[rows], pairs) for rows in (task.fit, task.held_out)
    )
    if settings.fit == "least_squares":
        weights = least_squares(fit)
    else:
        start = task.table.random(task.table.rng.standard_normal((len(pairs), 4)))
        weights = projection(fit, held_out, start, settings.chi, settings.delta)
    seen = weight[task.fit].sum() / (weight[task.fit].sum() + weight[task.held_out].sum())
    seen = seen * (settings.criterion == "whole")
    return weights, (seen * fit.error(weights) + (1 - seen) * held_out.error(weights)).float()


class Search(Resizable):
    """All neurons kept so far for one output."""

    def __init__(self, settings: GrowthSettings) -> None:
        super().__init__()
        self.settings = settings
        self.pool = Polynomials(tunable=False)
        self.criteria = nn.Buffer(torch.empty(0))
        self.newest = nn.Buffer(torch.tensor(0))
        self.rounds = nn.Buffer(torch.tensor(0))
        self.failures = nn.Buffer(torch.tensor(0))
        self.done = nn.Buffer(torch.tensor(False))

    def adopt(self, task: Task, tuned: Tensor) -> None:
        """Take back the weights of `best_network` after gradient steps, and rank the neurons by what they now give."""
        needed = self._best_lineage(task.inputs.shape[1])
        if torch.equal(self.pool.weights[needed], tuned):
            return
        self.pool.weights[needed] = tuned
        if not self.done:
            rows = task.held_out if self.settings.criterion == "validation" else torch.cat([task.fit, task.held_out])
            weight, errors = task.table.samples.weight[rows], self.pool(task.inputs[rows]) - task.target[rows, None]
            self.assign(criteria=weight @ errors.square() / weight.sum())

    def step(self, task: Task) -> float | None:
        """One more layer or round. Returns the least criterion of its candidates, if it has any."""
        count, settings = task.inputs.shape[1], self.settings
        nodes = torch.cat([task.inputs, self.pool(task.inputs)], 1)
        at_random = settings.growth == "random_pairs" and len(self.criteria) > 1
        pairs = self._random_pairs(task, count) if at_random else self._layer_pairs(count, nodes.shape[1])
        lineage = self.pool.lineage(count).float()
        a, b = pairs.T
        small = lineage.sum(1)[a] + lineage.sum(1)[b] - (lineage @ lineage.T)[a, b] < settings.max_polynomials
        self.rounds.add_(1)
        if not small.any():
            self.done.fill_(True)
            return None
        weights, criteria = fit_candidates(task, nodes, pairs, settings)
        criteria = torch.where(small, criteria, torch.inf)
        if at_random:
            kept = self._successes(criteria < self.criteria[pairs - count].amin(1) - settings.min_gain)
        else:
            kept = criteria.argsort(stable=True)[: min(settings.width, int(small.sum()))]
            # Growth ends once the least criterion falls by less than `min_gain`, or rises.
            self.done.fill_(bool(len(self.criteria)) and criteria.min() > self.criteria.min() - settings.min_gain)
        self.done.logical_or_(self.rounds >= settings.max_layers)
        self.newest.fill_(len(self.criteria))
        self.pool.wire(
            torch.cat([self.pool.sources, pairs[kept]]), torch.cat([self.pool.weights, weights[kept]]), count
        )
        self.assign(criteria=torch.cat([self.criteria, criteria[kept]]))
        return float(criteria.min())

    def _layer_pairs(self, inputs: int, nodes: int) -> Tensor:
        """First all pairs of inputs; then each neuron of the last layer with the others, and with the inputs."""
        every = torch.arange(nodes, device=self.criteria.device)
        if not len(self.criteria):
            return torch.combinations(every) if inputs > 1 else every.new_zeros(1, 2)
        last = every[inputs + self.newest :]
        skipping = [torch.cartesian_prod(last, every[:inputs])] if self.settings.skip else []
        return torch.cat([torch.combinations(last), *skipping])

    def _random_pairs(self, task: Task, inputs: int) -> Tensor:
        rng, size = task.table.rng, len(self.criteria)
        first = rng.integers(size, size=ATTEMPTS_A_ROUND)
        second = (first + rng.integers(1, size, ATTEMPTS_A_ROUND)) % size
        return inputs + torch.stack([task.table.index(first), task.table.index(second)], 1)

    def _successes(self, success: Tensor) -> Tensor:
        """The attempts that succeed before `max_failures` fail in a row."""
        position = torch.arange(len(success), device=success.device)
        streak = position - torch.where(success, position, -1 - self.failures).cummax(0).values
        ended = (streak >= self.settings.max_failures).cumsum(0) > 0
        self.failures.fill_(streak[-1])
        self.done.fill_(ended.any())
        return position[success & ~ended]

    def _best_lineage(self, inputs: int) -> Tensor:
        return self.pool.lineage(inputs)[inputs + self.criteria.argmin()]

    def best_network(self, inputs: int, offset: int) -> tuple[Tensor, Tensor]:
        """Sources and weights of all that feed the best neuron, and last of itself, numbered from `inputs + offset`."""
        needed = self._best_lineage(inputs)
        numbers = torch.cat([torch.arange(inputs, device=needed.device), inputs + offset + needed.cumsum(0) - 1])
        return numbers[self.pool.sources[needed]], self.pool.weights[needed]

    def forget(self) -> None:
        self.pool.assign(sources=self.pool.sources[:0], weights=self.pool.weights[:0], layers=self.pool.layers[:0])
        self.assign(criteria=self.criteria[:0])
