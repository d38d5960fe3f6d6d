"""The GMDH model of Schetinin and Schult: a polynomial network for each output, under a logistic readout."""

from typing import Annotated, Literal

import torch
from pydantic import Field
from torch import Tensor, nn

from glasswave.errors import warn
from glasswave.features.discernibility.cuts import rank_attributes
from glasswave.models.gmdh.growth import GrowthSettings, Search, Task
from glasswave.models.gmdh.polynomials import OUTPUT_BOUNDS, Polynomials
from glasswave.models.head import Description, Head, Size, cross_entropy, one_hot, with_reference_class
from glasswave.models.table import FeatureTable, Samples
from glasswave.options import Count, NonNegative, Positive

# The readout's slope before it is fitted.
FIRST_GAIN = 6.0
# Keeps the gain finite where the classes are separable.
GAIN_PENALTY = 2e-5


class GMDH(Head):
    """A polynomial network for each class, or one for two classes, under a logistic readout that calibrates it.

        neuron    y = clamp(w0 + w1·a + w2·b + w3·a·b, −1, 2)    a and b are neurons, or z within its training range
        criterion   = mean_n (y_n − t_n)²                        by class weight; t is 1 in the class and 0 outside
        logit[k]    = gain[k] · (y_k − ½) + bias[k]              y_k is the last neuron of class k

    Neurons are fitted on half of the groups and ranked by the criterion. After each epoch, every output's search
    adds a layer on top of the tuned neurons. The model then keeps each output's best neuron, and those that feed it.
    Maps `(batch, features)` to `(batch, classes)` probabilities.

    Args:
        n_classes: The number of classes.
        growth: `layers` tries all pairs; `random_pairs` joins random neurons after the first layer.
        fit: `least_squares`, or `projection`: `w ← w − χ Uᵀ(Uw − t) / ‖U‖²` with `U = [1, a, b, a·b]`.
        criterion: `whole` measures the error on both halves, `validation` on the unseen half alone.
        width: The neurons kept in a layer.
        skip: Let features enter any layer.
        max_layers: The most layers, or rounds of 32 random pairs.
        max_polynomials: The most neurons for each output.
        max_inputs: Of more features than this, only the most discerning are paired.
        min_gain: How far a layer must lower the least criterion, or a random pair that of its better parent.
        max_failures: The failures in a row that end `random_pairs`.
        chi: The rate χ of the projection.
        delta: The projection stops once the unseen half's error falls by less than this.

    Attributes:
        inputs, bounds: The features that are read, and their `(2, inputs)` range in standard scores.
        polynomials: The neurons' sources and weights.
        outputs, log_gain, bias: Each network's last neuron and readout.

    Source:
        Schetinin and Schult, "Learning Polynomial Networks for Classification of Clinical Electroencephalograms".
    """

    def __init__(
        self,
        n_classes: int,
        *,
        growth: Literal["layers", "random_pairs"],
        fit: Literal["least_squares", "projection"],
        criterion: Literal["whole", "validation"],
        width: Count,
        skip: bool,
        max_layers: Count,
        max_polynomials: Count,
        max_inputs: Count,
        min_gain: NonNegative,
        max_failures: Count,
        chi: Annotated[float, Field(gt=0, le=2)],
        delta: Positive,
    ) -> None:
        super().__init__(n_classes)
        settings = GrowthSettings(
            growth=growth,
            fit=fit,
            criterion=criterion,
            width=width,
            skip=skip,
            max_layers=max_layers,
            max_polynomials=max_polynomials,
            min_gain=min_gain,
            max_failures=max_failures,
            chi=chi,
            delta=delta,
        )
        n_outputs = 1 if n_classes == 2 else n_classes
        self.max_inputs = max_inputs
        self.searches = nn.ModuleList(Search(settings) for _ in range(n_outputs))
        self.polynomials = Polynomials(tunable=True)
        self.inputs = nn.Buffer(torch.empty(0, dtype=torch.long))
        self.bounds = nn.Buffer(torch.empty(2, 0))
        self.outputs = nn.Buffer(torch.zeros(n_outputs, dtype=torch.long))
        # The rows that neurons are fitted on, and the held-out rows that judge them. Both are empty once growth ends.
        self.fit_rows = nn.Buffer(torch.empty(0, dtype=torch.long))
        self.judge_rows = nn.Buffer(torch.empty(0, dtype=torch.long))
        self.log_gain = nn.Parameter(torch.full([n_outputs], FIRST_GAIN).log())
        self.bias = nn.Parameter(torch.zeros(n_outputs))

    def build(self, table: FeatureTable) -> None:
        """Choose the inputs, and split the rows into a half that fits neurons and a half that is held out."""
        z = self.scaler(table.samples.x)
        inputs = torch.arange(z.shape[1], device=z.device)
        if len(inputs) > self.max_inputs:
            warn(f"gmdh pairs the {self.max_inputs} most discerning of the {len(inputs)} features (model.max_inputs).")
            ranked = rank_attributes(z, table.samples.y).feature
            inputs = ranked[: self.max_inputs].sort().values
        fit_rows, held_out = table.split(0.5)
        bounds = torch.stack(z[:, inputs].aminmax(dim=0))
        self.assign(inputs=inputs, bounds=bounds, fit_rows=fit_rows, judge_rows=held_out)
        self.growing.fill_(True)
        # Until the first layer is grown, every output is the constant ½.
        constant_weights = z.new_tensor([[0.5, 0, 0, 0]])
        self.polynomials.wire(inputs.new_zeros(1, 2), constant_weights, len(inputs))

    def grow(self, table: FeatureTable) -> dict[str, float]:
        """Take one step of each output's search, and replace the polynomials by the best networks so far."""
        inputs = self._bounded_inputs(table.samples.x)
        searches = [search for search in self.searches if isinstance(search, Search)]
        targets = self._targets(table.samples.y).T  # (outputs, samples)
        # The polynomials hold one network after another, and each ends with its output neuron.
        network_starts = (self.outputs[:-1] + 1).tolist()
        tuned_weights = self.polynomials.weights.detach().tensor_split(network_starts)

        criteria = {}
        for output, search in enumerate(searches):
            task = Task(table, inputs, targets[output], self.fit_rows, self.judge_rows)
            if len(search.criteria):
                search.adopt(task, tuned_weights[output])
            if search.done:
                continue
            least_criterion = search.step(task)
            if least_criterion is not None:
                criteria[f"criterion/output{output + 1}"] = least_criterion

        self._wire_best_networks(searches)
        if all(search.done for search in searches):
            self._stop_growing(searches, table.samples)
        return criteria

    def _targets(self, labels: Tensor) -> Tensor:
        """Return the `(batch, outputs)` targets of 0 and 1. The single output for two classes stands for the second."""
        return one_hot(labels, self.n_classes)[:, -len(self.outputs) :]

    def _wire_best_networks(self, searches: list[Search]) -> None:
        """Replace the polynomials by the best network of each search, one after another."""
        sources = []
        weights = []
        outputs = []
        n_neurons = 0
        for search in searches:
            network_sources, network_weights = search.best_network(len(self.inputs), offset=n_neurons)
            sources.append(network_sources)
            weights.append(network_weights)
            n_neurons += len(network_sources)
            outputs.append(n_neurons - 1)
        self.polynomials.wire(torch.cat(sources), torch.cat(weights), len(self.inputs))
        self.assign(outputs=self.inputs.new_tensor(outputs))

    def _stop_growing(self, searches: list[Search], samples: Samples) -> None:
        """Drop all that only the search needed, and fit the readout."""
        for search in searches:
            search.forget()
        self._drop_unused_inputs()
        self._calibrate(samples)
        self.assign(fit_rows=self.fit_rows[:0], judge_rows=self.judge_rows[:0])
        self.growing.fill_(False)

    def _drop_unused_inputs(self) -> None:
        """Remove the inputs that no neuron reads, and number the remaining nodes again."""
        sources = self.polynomials.sources
        input_is_used = torch.isin(torch.arange(len(self.inputs), device=sources.device), sources)
        node_stays = torch.cat([input_is_used, input_is_used.new_ones(len(sources))])
        new_numbers = node_stays.cumsum(0) - 1
        self.polynomials.assign(sources=new_numbers[sources])
        self.assign(inputs=self.inputs[input_is_used], bounds=self.bounds[:, input_is_used])

    def _calibrate(self, samples: Samples) -> None:
        """Fit the readout by maximum likelihood, so that even an untuned network gives probabilities."""
        activations = self.activations(samples.x)
        optimizer = torch.optim.LBFGS([self.log_gain, self.bias], max_iter=30, line_search_fn="strong_wolfe")

        def closure() -> Tensor:
            optimizer.zero_grad()
            loss = cross_entropy(self._read_out(activations), samples) + self.penalty()
            loss.backward()
            return loss.detach()

        optimizer.step(closure)

    def _bounded_inputs(self, x: Tensor) -> Tensor:
        """Return the `(batch, inputs)` standard scores, clipped to their range in training."""
        z = self.scaler.pick(x, self.inputs)
        return torch.minimum(torch.maximum(z, self.bounds[0]), self.bounds[1])

    def activations(self, x: Tensor) -> Tensor:
        return self.polynomials(self._bounded_inputs(x))

    def _read_out(self, activations: Tensor) -> Tensor:
        """Return `(batch, classes)` logits from the `(batch, neurons)` values of the polynomials."""
        outputs = activations.index_select(1, self.outputs)
        return with_reference_class((outputs - 0.5) * self.log_gain.exp() + self.bias)

    def logits(self, x: Tensor) -> Tensor:
        return self._read_out(self.activations(x))

    def loss(self, batch: Samples) -> Tensor:
        """Return the outputs' squared error while the network grows, and the cross-entropy afterwards.

        The squared error is the criterion by which the tuned neurons will be ranked against new ones.
        """
        if not len(self.fit_rows):
            return super().loss(batch)
        outputs = self.activations(batch.x).index_select(1, self.outputs)
        errors = outputs - self._targets(batch.y)
        return (errors.square() * batch.weight[:, None]).mean()

    def penalty(self) -> Tensor:
        squared_gain = (2 * self.log_gain).exp()
        return GAIN_PENALTY * squared_gain.mean()

    def finish(self, table: FeatureTable) -> None:
        self._calibrate(table.samples)

    def features_read(self) -> Tensor:
        return self.inputs

    def describe(self) -> Description:
        """Return the network as data, with polynomials in the features' own values or their logarithms."""
        features = self.inputs.tolist()
        inputs = [
            {
                "feature": feature,
                "scale": self.scaler.scale_name(feature),
                "low": self.scaler.position(feature, low),
                "high": self.scaler.position(feature, high),
            }
            for feature, (low, high) in zip(features, self.bounds.T.tolist(), strict=True)
        ]

        def describe_node(node: int) -> dict[str, int]:
            return {"feature": features[node]} if node < len(features) else {"polynomial": node - len(features)}

        polynomials = [
            {"inputs": [describe_node(a), describe_node(b)], "weights": weights}
            for (a, b), weights in zip(
                self.polynomials.sources.tolist(), self._unscaled_weights().tolist(), strict=True
            )
        ]
        gain = self.log_gain.exp()
        # With two classes, the first has no output, and its logit is 0.
        padding = [self.n_classes - len(self.outputs), 0]
        return {
            "kind": "polynomials",
            "inputs": inputs,
            "polynomials": polynomials,
            "output_bounds": list(OUTPUT_BOUNDS),
            "outputs": self.outputs.tolist(),
            "readout": nn.functional.pad(gain.diag(), padding).tolist(),
            "bias": nn.functional.pad(self.bias - gain / 2, padding).tolist(),
        }

    def _unscaled_weights(self) -> Tensor:
        """Return the `(neurons, 4)` weights for inputs u that are not standardised: `z = (u − mean) / spread`."""
        # On the CPU, as not every device has float64.
        sources = self.polynomials.sources.cpu()
        spread = self.scaler.spread[self.inputs].cpu().double()
        mean = self.scaler.mean[self.inputs].cpu().double()
        w0, w1, w2, w3 = self.polynomials.weights.cpu().double().T

        # A node enters a neuron as slope · u + offset. Only the inputs are scaled.
        slope = torch.cat([1 / spread, spread.new_ones(len(sources))])
        offset = torch.cat([-mean, mean.new_zeros(len(sources))]) * slope
        slope_a, slope_b = slope[sources].T
        offset_a, offset_b = offset[sources].T

        constant = w0 + w1 * offset_a + w2 * offset_b + w3 * offset_a * offset_b
        weight_a = slope_a * (w1 + w3 * offset_b)
        weight_b = slope_b * (w2 + w3 * offset_a)
        weight_ab = w3 * slope_a * slope_b
        return torch.stack([constant, weight_a, weight_b, weight_ab], 1)

    def size(self) -> Size:
        """Return the model's size. Each polynomial counts as a rule, and each feature that it reads as a condition."""
        sources = self.polynomials.sources
        n_conditions = int((sources < len(self.inputs)).sum())
        n_parameters = sum(parameter.numel() for parameter in self.parameters())
        return Size(rules=len(sources), conditions=n_conditions, parameters=n_parameters)
