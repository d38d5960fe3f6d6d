"""The search for one output's network: candidate neurons, their ranking, and the two ways to grow.

Neurons are ranked by GMDH's *exterior criterion*: a mean squared error that includes rows they were not fitted on.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import torch
from torch import Tensor, nn

from glasswave.models.gmdh.pair_fit import NormalEquations, least_squares, normal_equations, projection
from glasswave.models.gmdh.polynomials import Polynomials
from glasswave.models.table import FeatureTable
from glasswave.tensors.resizable import Resizable

RANDOM_PAIRS_PER_ROUND = 32


@dataclass(frozen=True)
class GrowthSettings:
    """The options of the search. `GMDH` describes each of them."""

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
    """The regression problem of one output.

    Attributes:
        table: The training table, for its sample weights and its random generator.
        inputs: `(samples, inputs)`, the standard scores that neurons may read.
        target: `(samples,)`, 1 in the output's class and 0 outside.
        fit: The indices of the rows that neurons are fitted on.
        held_out: The indices of the rows that only rank them.
    """

    table: FeatureTable
    inputs: Tensor
    target: Tensor
    fit: Tensor
    held_out: Tensor


def fit_candidates(task: Task, nodes: Tensor, pairs: Tensor, settings: GrowthSettings) -> tuple[Tensor, Tensor]:
    """Fit a neuron to each of the `(pairs, 2)` pairs of columns of the `(samples, nodes)` values.

    Returns:
        The neurons' `(pairs, 4)` weights, and their `(pairs,)` exterior criteria.
    """
    # Moments are computed for all columns, so leave out the nodes that no pair reads.
    used_nodes, pairs = pairs.unique(return_inverse=True)
    nodes = nodes[:, used_nodes]
    sample_weight = task.table.samples.weight

    def equations_of(rows: Tensor) -> NormalEquations:
        return normal_equations(nodes[rows], task.target[rows], sample_weight[rows], pairs)

    fit = equations_of(task.fit)
    held_out = equations_of(task.held_out)
    if settings.fit == "least_squares":
        weights = least_squares(fit)
    else:
        start = task.table.as_tensor(task.table.rng.standard_normal((len(pairs), 4)))
        weights = projection(fit, held_out, start, settings.chi, settings.delta)

    criteria = held_out.error(weights)
    if settings.criterion == "whole":
        fit_weight = sample_weight[task.fit].sum()
        fit_share = fit_weight / (fit_weight + sample_weight[task.held_out].sum())
        criteria = fit_share * fit.error(weights) + (1 - fit_share) * criteria
    return weights, criteria.float()


class Search(Resizable):
    """The state of the search for one output's network.

    Attributes:
        pool: All neurons kept so far, whether or not the best one needs them.
        criteria: `(neurons,)`, the exterior criterion of each.
        newest: The number of the first neuron that the last step added.
        rounds: The number of steps so far.
        failures: How many random pairs in a row have failed.
        done: Whether the search has ended.
    """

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
        """Take back the weights of `best_network` after gradient steps have tuned them, and rank all neurons again."""
        needed = self._best_lineage(task.inputs.shape[1])
        if torch.equal(self.pool.weights[needed], tuned):
            return
        self.pool.weights[needed] = tuned
        if self.done:
            return
        rows = task.held_out if self.settings.criterion == "validation" else torch.cat([task.fit, task.held_out])
        sample_weight = task.table.samples.weight[rows]
        errors = self.pool(task.inputs[rows]) - task.target[rows, None]  # (rows, neurons)
        self.assign(criteria=sample_weight @ errors.square() / sample_weight.sum())

    def step(self, task: Task) -> float | None:
        """Add a layer, or a round of random pairs. Return the least criterion of the candidates, if there are any."""
        settings = self.settings
        n_inputs = task.inputs.shape[1]
        nodes = torch.cat([task.inputs, self.pool(task.inputs)], 1)  # (samples, nodes)
        at_random = settings.growth == "random_pairs" and len(self.criteria) > 1
        pairs = self._random_pairs(task, n_inputs) if at_random else self._layer_pairs(n_inputs, nodes.shape[1])
        small_enough = self._neurons_needed(pairs, n_inputs) < settings.max_polynomials
        self.rounds.add_(1)
        if not small_enough.any():
            self.done.fill_(True)
            return None

        weights, criteria = fit_candidates(task, nodes, pairs, settings)
        criteria = torch.where(small_enough, criteria, torch.inf)
        if at_random:
            better_parent = self.criteria[pairs - n_inputs].amin(1)
            kept = self._successes(criteria < better_parent - settings.min_gain)
        else:
            n_kept = min(settings.width, int(small_enough.sum()))
            kept = criteria.argsort(stable=True)[:n_kept]
            # Growth ends once the least criterion falls by less than `min_gain`, or rises.
            stalled = len(self.criteria) > 0 and criteria.min() > self.criteria.min() - settings.min_gain
            self.done.fill_(stalled)
        self.done.logical_or_(self.rounds >= settings.max_layers)
        self._add_neurons(pairs[kept], weights[kept], criteria[kept], n_inputs)
        return float(criteria.min())

    def _add_neurons(self, sources: Tensor, weights: Tensor, criteria: Tensor, n_inputs: int) -> None:
        self.newest.fill_(len(self.criteria))
        self.pool.wire(torch.cat([self.pool.sources, sources]), torch.cat([self.pool.weights, weights]), n_inputs)
        self.assign(criteria=torch.cat([self.criteria, criteria]))

    def _neurons_needed(self, pairs: Tensor, n_inputs: int) -> Tensor:
        """Return how many neurons it takes to compute both nodes of each pair, as `(pairs,)`."""
        lineage = self.pool.lineage(n_inputs).float()  # (nodes, neurons)
        needed = lineage.sum(1)
        shared = lineage @ lineage.T
        a, b = pairs.T
        return needed[a] + needed[b] - shared[a, b]

    def _layer_pairs(self, n_inputs: int, n_nodes: int) -> Tensor:
        """Return the `(pairs, 2)` candidates of the next layer.

        The first layer pairs all inputs. A later layer pairs the neurons of the last layer with each other and, with
        `skip`, with the inputs.
        """
        nodes = torch.arange(n_nodes, device=self.criteria.device)
        if not len(self.criteria):
            # A single input is paired with itself.
            return torch.combinations(nodes) if n_inputs > 1 else nodes.new_zeros(1, 2)
        last_layer = nodes[n_inputs + self.newest :]
        pairs = torch.combinations(last_layer)
        if self.settings.skip:
            pairs = torch.cat([pairs, torch.cartesian_prod(last_layer, nodes[:n_inputs])])
        return pairs

    def _random_pairs(self, task: Task, n_inputs: int) -> Tensor:
        """Return `(pairs, 2)` candidates, each of two different neurons drawn from the whole pool."""
        rng = task.table.rng
        n_neurons = len(self.criteria)
        first = rng.integers(n_neurons, size=RANDOM_PAIRS_PER_ROUND)
        second = (first + rng.integers(1, n_neurons, RANDOM_PAIRS_PER_ROUND)) % n_neurons
        return n_inputs + torch.stack([task.table.index(first), task.table.index(second)], 1)

    def _successes(self, success: Tensor) -> Tensor:
        """Return the indices of the attempts that succeed before `max_failures` fail in a row, which ends the search.

        `success` is a mask of this round's attempts. A run of failures carries over from one round to the next.
        """
        attempts = torch.arange(len(success), device=success.device)
        success_before_round = -1 - self.failures
        last_success = torch.where(success, attempts, success_before_round).cummax(0).values
        failures_in_a_row = attempts - last_success
        ended = (failures_in_a_row >= self.settings.max_failures).cumsum(0) > 0
        self.failures.fill_(failures_in_a_row[-1])
        self.done.fill_(ended.any())
        return attempts[success & ~ended]

    def _best_lineage(self, n_inputs: int) -> Tensor:
        """Return a `(neurons,)` mask of the best neuron and of all neurons that feed it."""
        return self.pool.lineage(n_inputs)[n_inputs + self.criteria.argmin()]

    def best_network(self, n_inputs: int, offset: int) -> tuple[Tensor, Tensor]:
        """Return the sources and weights of the best neuron, which comes last, and of all neurons that feed it.

        The neurons are numbered from `n_inputs + offset`, to follow the `offset` neurons of earlier outputs.
        """
        needed = self._best_lineage(n_inputs)
        input_numbers = torch.arange(n_inputs, device=needed.device)
        neuron_numbers = n_inputs + offset + needed.cumsum(0) - 1
        new_numbers = torch.cat([input_numbers, neuron_numbers])
        return new_numbers[self.pool.sources[needed]], self.pool.weights[needed]

    def forget(self) -> None:
        """Empty the pool, which a finished model does not need."""
        self.pool.assign(sources=self.pool.sources[:0], weights=self.pool.weights[:0], layers=self.pool.layers[:0])
        self.assign(criteria=self.criteria[:0])
