"""Rough-set rules feeding one neuron: Szczuka and Wojdyłło, "Neuro-Wavelet Classifiers for EEG Signals"."""

from dataclasses import replace
from typing import Annotated, Literal

import torch
from pydantic import Field
from torch import Tensor, nn

from glasswave.errors import GlasswaveError
from glasswave.models.head import Description, Size, one_hot
from glasswave.models.rough.base import RoughHead, Scaling
from glasswave.models.rough.choice import stable_covering
from glasswave.models.rough.descriptors import Descriptors, Rules
from glasswave.models.rough.dynamic import dynamic_rules
from glasswave.models.soft_rules import read_rules
from glasswave.models.table import FeatureTable, Samples
from glasswave.options import Count, NonNegative, Share, Whole

INITIAL_GAIN = 4.0


class RuleNeuron(RoughHead):
    """Dynamic rough-set rules that feed one neuron.

        f_r      = Π_c sigmoid(±(z_c − cut_c) / width_c)     over the conditions c of rule r
        logit[k] = bias[k] + gain · Σ_r weights[r] · f_r     over the rules r of class k
        first weights[r] = support_r · stability_r / Σ_s support_s · stability_s     over the rules s of r's class

    So the untrained neuron with crisp rules decides as the vote of `RoughRules` does. With two classes it is the
    paper's neuron, to which a rule gives −1 or 1 by its class where it matches, and 0 elsewhere.
    Maps `(batch, features)` to `(batch, classes)` probabilities.

    Args:
        n_classes: The number of classes.
        inputs: `rules`, or `cuts` for a neuron on every cut, without rules.
        max_rules: The most rules, chosen to cover the samples.
        max_conditions: The most conditions in a rule.
        shortening: A rule loses conditions while it stays right on this share of its matches.
        redundant_cuts: The most runners-up that join the greedily chosen cuts.
        scaling: `redundant` keeps all those cuts, `dynamic` only their most stable reduct.
        subtables: The number of random subtables that give dynamic rules and their stability.
        softness: The first width of a cut, against the spread of the samples around it. 0 keeps rules crisp.
        activation: `sigmoid`, or `tanh`, which doubles the logits.
        tolerance: Abstain unless a probability comes this close to 1. None never abstains.
        l2: The penalty on the squares of the weights times the gain, and of the log widths.
        max_features: The most features searched for cuts; more are preselected. None searches all.
        signed: Let a weight fall below 0, as the paper does. Its rule then counts against its own class.

    Attributes:
        rules: The conditions' features, signs, cuts and widths.
        label, stability, weights: `(rules,)` each.
        log_gain, bias: The logarithm of the shared gain, and `(classes,)`.

    Source:
        Szczuka and Wojdyłło, "Neuro-Wavelet Classifiers for EEG Signals Based on Rough Set Methods".
    """

    def __init__(
        self,
        n_classes: int,
        *,
        inputs: Literal["rules", "cuts"],
        max_rules: Count,
        max_conditions: Count,
        shortening: Share,
        redundant_cuts: Whole,
        scaling: Scaling,
        subtables: Count,
        softness: NonNegative,
        activation: Literal["sigmoid", "tanh"],
        tolerance: Annotated[float, Field(gt=0, le=0.5)] | None,
        l2: NonNegative,
        max_features: Count | None = None,
        signed: bool = False,
    ) -> None:
        super().__init__(
            n_classes, max_rules, max_conditions, shortening, redundant_cuts, scaling, subtables, max_features
        )
        self.on_cuts = inputs == "cuts"
        self.signed = signed or self.on_cuts
        self.softness = softness
        self.l2 = l2
        self.crisp = softness == 0
        # (tanh(s) + 1) / 2 = sigmoid(2s)
        self.slope = 2.0 if activation == "tanh" else 1.0
        self.abstains = tolerance is not None
        self.tolerance = tolerance or 1.0
        self.weights = nn.Parameter(torch.empty(0))
        self.log_gain = nn.Parameter(torch.tensor(INITIAL_GAIN).log())
        self.bias = nn.Parameter(torch.zeros(n_classes))

    def build(self, table: FeatureTable) -> None:
        """Find the cuts and the rules, and start the neuron at the weights of the rules' vote."""
        z = self.scaler(table.samples.x)
        cuts, subtables = self.discretise(table, z)
        descriptors = Descriptors.cut_sides(cuts)
        holds = descriptors.holds(z)
        if self.on_cuts:
            rules, stability = self._cuts_as_rules(table.samples, holds)
        else:
            rules, stability = self._induce_rules(table, holds, subtables)
        # Crisp rules never use their widths, which must still be above 0.
        softness = self.softness or 1.0
        self.assign(weights=self.set_rules(table, descriptors, rules, stability, softness))

    def _induce_rules(self, table: FeatureTable, holds: Tensor, subtables: list[Tensor]) -> tuple[Rules, Tensor]:
        """Return a few dynamic rules that cover the samples, and their stability."""
        rules, stability = dynamic_rules(table, holds, subtables, self.shortening, self.max_conditions)
        if not len(rules.label):
            raise GlasswaveError("No subtable gave a rule: the features hardly vary. Try other features.")
        chosen = stable_covering(table, rules, holds, stability, self.max_rules)
        return rules.take(chosen), stability[chosen]

    def _cuts_as_rules(self, samples: Samples, holds: Tensor) -> tuple[Rules, Tensor]:
        """Return a rule "above the cut" for each cut, for the class that weighs the most there, with stability 1."""
        n_cuts = holds.shape[1] // 2
        class_weight = one_hot(samples.y, self.n_classes) * samples.weight[:, None]  # (samples, classes)
        weight_above = holds[:, n_cuts:].float().T @ class_weight  # (cuts, classes)
        uses = torch.eye(2 * n_cuts, dtype=torch.bool, device=holds.device)[n_cuts:]
        return Rules(uses, weight_above.argmax(1)), samples.weight.new_ones(n_cuts)

    def activations(self, x: Tensor) -> Tensor:
        """Return how strongly each rule fires, from 0 to 1, as `(batch, rules)`."""
        if self.crisp:
            return self.rules.matches(self.scaler(x)).to(x.dtype)
        tested = self.rules.feature  # (rules, conditions)
        z = self.scaler.pick(x, tested.flatten()).unflatten(1, tested.shape)  # (batch, rules, conditions)
        return self.rules.firing(z)

    def _scaled_weights(self) -> Tensor:
        """Return what each rule adds to the logit of its class when it fires fully."""
        return self.slope * self.log_gain.exp() * self.weights

    def logits(self, x: Tensor) -> Tensor:
        return self.activations(x) @ self.by_class(self._scaled_weights()) + self.slope * self.bias

    def admissible(self, x: Tensor) -> Tensor:
        """Return a `(batch, classes)` mask of the likeliest class, where it comes within `tolerance` of 1."""
        probabilities = self.forward(x)
        return self.winner(probabilities) & (probabilities >= 1 - self.tolerance)

    def penalty(self) -> Tensor:
        return self.l2 * (self._scaled_weights().square().sum() + self.rules.log_width.square().sum())

    def project(self) -> None:
        if not self.signed:
            # A rule that counted against its own class would no longer say what its text says.
            self.weights.clamp_(min=0)

    def finish(self, table: FeatureTable) -> None:
        """Sort the rules by the size of their weights, and drop the rules whose weight is 0."""
        n_kept = max(1, int(self.weights.count_nonzero()))
        order = self.weights.abs().argsort(descending=True, stable=True)[:n_kept]
        self.rules.keep(order)
        self.assign(weights=self.weights[order], label=self.label[order], stability=self.stability[order])
        self.count_matches(table)

    def adaptable(self) -> list[nn.Parameter]:
        return [self.weights, self.log_gain, self.bias]

    def contradicted(self, x: Tensor, labels: Tensor) -> Tensor:
        """Return a mask of the samples that match rules of other classes only."""
        matches = self.rules.matches(self.scaler(x))
        matches_true_class = matches & (self.label == labels[:, None])
        return matches.any(1) & ~matches_true_class.any(1)

    def printed_class(self, x: Tensor) -> Tensor | None:
        return None if self.crisp else read_rules(self.describe(), x)

    def describe(self) -> Description:
        return {
            "kind": "rules",
            "combine": "softmax",
            "crisp": self.crisp,
            "tolerance": self.tolerance if self.abstains else None,
            "bias": (self.slope * self.bias).tolist(),
            "rules": self.described_rules(self._scaled_weights()),
        }

    def size(self) -> Size:
        size = super().size()
        n_biases = self.n_classes
        n_widths = 0 if self.crisp else size.conditions
        return replace(size, parameters=size.parameters + n_biases + n_widths)
