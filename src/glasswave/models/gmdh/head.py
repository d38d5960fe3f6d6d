"""GMDH: Schetinin and Schult, "Learning Polynomial Networks for Classification of Clinical Electroencephalograms"."""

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

FIRST_GAIN = 6.0
# Keeps the gain finite where the classes are separable.
GAIN_PENALTY = 2e-5


class GMDH(Head):
    """A polynomial network for each class, or one for two classes, under a logistic readout that calibrates it.

        neuron    y = clamp(w0 + w1·a + w2·b + w3·a·b, −1, 2)    a and b are neurons, or z within its training range
        criterion   = mean_n (y_n − t_n)²                        by class weight; t is 1 in the class and 0 outside
        logit[k]    = gain[k] · (y_k − ½) + bias[k]              y_k is the last neuron of class k

    Neurons are fitted on half of the groups and ranked by the criterion. Each call of `grow` hands the tuned
    weights back to every output's search, adds a layer on them, and takes over the best network so far, pruned.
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
        limits = (max_layers, max_polynomials, min_gain, max_failures)
        settings = GrowthSettings(growth, fit, criterion, width, skip, *limits, chi, delta)
        nets = 1 if n_classes == 2 else n_classes
        self.max_inputs = max_inputs
        self.searches = nn.ModuleList(Search(settings) for _ in range(nets))
        self.polynomials = Polynomials(tunable=True)
        self.inputs = nn.Buffer(torch.empty(0, dtype=torch.long))
        self.bounds = nn.Buffer(torch.empty(2, 0))
        self.outputs = nn.Buffer(torch.zeros(nets, dtype=torch.long))
        self.fit_rows = nn.Buffer(torch.empty(0, dtype=torch.long))
        # The held-out rows, under the name that stored runs have for them.
        self.judge_rows = nn.Buffer(torch.empty(0, dtype=torch.long))
        self.log_gain = nn.Parameter(torch.full([nets], FIRST_GAIN).log())
        self.bias = nn.Parameter(torch.zeros(nets))

    def build(self, table: FeatureTable) -> None:
        z = self.scaler(table.samples.x)
        inputs = torch.arange(z.shape[1], device=z.device)
        if len(inputs) > self.max_inputs:
            warn(f"gmdh pairs the {self.max_inputs} most discerning of the {len(inputs)} features (model.max_inputs).")
            inputs = rank_attributes(z, table.samples.y).feature[: self.max_inputs].sort().values
        fit_rows, held_out = table.split(0.5)
        bounds = torch.stack(z[:, inputs].aminmax(dim=0))
        self.assign(inputs=inputs, bounds=bounds, fit_rows=fit_rows, judge_rows=held_out)
        self.growing.fill_(True)
        # Until the first layer is grown, every output is the constant ½.
        start = z.new_tensor([[0.5, 0, 0, 0]])
        self.polynomials.wire(inputs.new_zeros(1, 2), start, len(inputs))

    def grow(self, table: FeatureTable) -> dict[str, float]:
        inputs = self._bounded(table.samples.x)
        searches = [search for search in self.searches if isinstance(search, Search)]
        targets = one_hot(table.samples.y, self.n_classes).T[-len(searches) :]
        tuned = self.polynomials.weights.detach().tensor_split((self.outputs[:-1] + 1).tolist())
        criteria = {}
        for number, (search, target) in enumerate(zip(searches, targets, strict=True)):
            task = Task(table, inputs, target, self.fit_rows, self.judge_rows)
            if len(search.criteria):
                search.adopt(task, tuned[number])
            least = None if search.done else search.step(task)
            if least is not None:
                criteria[f"criterion/output{number + 1}"] = least
        networks: list[tuple[Tensor, Tensor]] = []
        for search in searches:
            networks.append(search.best_network(len(self.inputs), sum(len(sources) for sources, _ in networks)))
        sources, weights = (torch.cat(part) for part in zip(*networks, strict=True))
        self.polynomials.wire(sources, weights, len(self.inputs))
        self.assign(outputs=self.inputs.new_tensor([len(part) for part, _ in networks]).cumsum(0) - 1)
        if all(search.done for search in searches):
            for search in searches:
                search.forget()
            self._drop_unused_inputs()
            self._calibrate(table.samples)
            self.assign(fit_rows=self.fit_rows[:0], judge_rows=self.judge_rows[:0])
            self.growing.fill_(False)
        return criteria

    def _drop_unused_inputs(self) -> None:
        sources, count = self.polynomials.sources, len(self.inputs)
        used = torch.isin(torch.arange(count, device=sources.device), sources)
        numbers = torch.cat([used, used.new_ones(len(sources))]).cumsum(0) - 1
        self.polynomials.assign(sources=numbers[sources])
        self.assign(inputs=self.inputs[used], bounds=self.bounds[:, used])

    def _calibrate(self, samples: Samples) -> None:
        """Fit the readout by maximum likelihood, so that even an untuned network gives probabilities."""
        outputs = self.activations(samples.x)
        optimizer = torch.optim.LBFGS([self.log_gain, self.bias], max_iter=30, line_search_fn="strong_wolfe")

        def closure() -> Tensor:
            optimizer.zero_grad()
            loss = cross_entropy(self._read_out(outputs), samples) + self.penalty()
            loss.backward()
            return loss.detach()

        optimizer.step(closure)

    def _bounded(self, x: Tensor) -> Tensor:
        return torch.minimum(torch.maximum(self.scaler.pick(x, self.inputs), self.bounds[0]), self.bounds[1])

    def activations(self, x: Tensor) -> Tensor:
        return self.polynomials(self._bounded(x))

    def _read_out(self, activations: Tensor) -> Tensor:
        return with_reference_class((activations.index_select(1, self.outputs) - 0.5) * self.log_gain.exp() + self.bias)

    def logits(self, x: Tensor) -> Tensor:
        return self._read_out(self.activations(x))

    def loss(self, batch: Samples) -> Tensor:
        """While the network grows, its steps lower the criterion by which it will be ranked against new neurons."""
        if not len(self.fit_rows):
            return super().loss(batch)
        targets = one_hot(batch.y, self.n_classes)[:, -len(self.outputs) :]
        errors = self.activations(batch.x).index_select(1, self.outputs) - targets
        return (errors.square() * batch.weight[:, None]).mean()

    def penalty(self) -> Tensor:
        return GAIN_PENALTY * (2 * self.log_gain).exp().mean()

    def finish(self, table: FeatureTable) -> None:
        self._calibrate(table.samples)

    def features_read(self) -> Tensor:
        return self.inputs

    def describe(self) -> Description:
        """Polynomials in the features' own values, or their logarithms: `z = (u − mean) / spread` is multiplied out."""
        scaler, inputs, sources = self.scaler, self.inputs.tolist(), self.polynomials.sources.cpu()
        # On the CPU, as not every device has float64.
        spread, mean, weights = (
            part.cpu().double()
            for part in (scaler.spread[self.inputs], scaler.mean[self.inputs], self.polynomials.weights)
        )
        unscaled = torch.ones(len(sources), dtype=torch.float64, device=sources.device)
        slope = torch.cat([1 / spread, unscaled])
        offset = torch.cat([-mean, 0 * unscaled]) * slope
        (p, q), (c, d), (w0, w1, w2, w3) = slope[sources].T, offset[sources].T, weights.T
        folded = torch.stack([w0 + w1 * c + w2 * d + w3 * c * d, p * (w1 + w3 * d), q * (w2 + w3 * c), w3 * p * q], 1)
        gain, pad = self.log_gain.exp(), [self.n_classes - len(self.outputs), 0]

        def source(node: int) -> dict[str, int]:
            return {"feature": inputs[node]} if node < len(inputs) else {"polynomial": node - len(inputs)}

        return {
            "kind": "polynomials",
            "inputs": [
                {
                    "feature": f,
                    "scale": scaler.scale_name(f),
                    "low": scaler.position(f, a),
                    "high": scaler.position(f, b),
                }
                for f, (a, b) in zip(inputs, self.bounds.T.tolist(), strict=True)
            ],
            "polynomials": [
                {"inputs": [source(node) for node in pair], "weights": weights}
                for pair, weights in zip(sources.tolist(), folded.tolist(), strict=True)
            ],
            "output_bounds": list(OUTPUT_BOUNDS),
            "outputs": self.outputs.tolist(),
            "readout": nn.functional.pad(gain.diag(), pad).tolist(),
            "bias": nn.functional.pad(self.bias - gain / 2, pad).tolist(),
        }

    def size(self) -> Size:
        """A condition is a place where a polynomial reads a feature."""
        sources = self.polynomials.sources
        return Size(len(sources), int((sources < len(self.inputs)).sum()), sum(p.numel() for p in self.parameters()))
