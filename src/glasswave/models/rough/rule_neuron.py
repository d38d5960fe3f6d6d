"""Rough-set rules feeding one neuron: Szczuka and Wojdyłło, "Neuro-Wavelet Classifiers for EEG Signals"."""

from dataclasses import replace
from typing import Annotated, Literal

import torch
from pydantic import Field
from torch import Tensor, nn

from glasswave.errors import GlasswaveError
from glasswave.models.head import Description, Size, one_hot
from glasswave.models.rough.base import RoughHead, Scaling
from glasswave.models.rough.choice import covering_of
from glasswave.models.rough.descriptors import Descriptors, Rules
from glasswave.models.rough.dynamic import dynamic_rules
from glasswave.models.soft_rules import read_rules
from glasswave.models.table import FeatureTable, Samples
from glasswave.options import Count, NonNegative, Share, Whole

FIRST_GAIN = 4.0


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
        self.softness, self.l2 = softness, l2
        self.crisp = softness == 0
        # (tanh(s) + 1) / 2 = sigmoid(2s)
        self.slope = 2.0 if activation == "tanh" else 1.0
        self.abstains = tolerance is not None
        self.tolerance = tolerance or 1.0
        self.weights = nn.Parameter(torch.empty(0))
        self.log_gain = nn.Parameter(torch.tensor(FIRST_GAIN).log())
        self.bias = nn.Parameter(torch.zeros(n_classes))

    def build(self, table: FeatureTable) -> None:
        z = self.scaler(table.samples.x)
        cuts, subtables = self.scale(table, z)
        descriptors = Descriptors.sides(cuts)
        holds = descriptors.holds(z)
        rules, stability = self._sides(table.samples, holds) if self.on_cuts else self._rules(table, holds, subtables)
        self.assign(weights=self.adopt(table, descriptors, rules, stability, self.softness or 1.0))

    def _rules(self, table: FeatureTable, holds: Tensor, subtables: list[Tensor]) -> tuple[Rules, Tensor]:
        rules, stability = dynamic_rules(table, holds, subtables, self.shortening, self.max_conditions)
        if not len(rules.label):
            raise GlasswaveError("No subtable gave a rule: the features hardly vary. Try other features.")
        chosen = covering_of(table, rules, holds, stability, self.max_rules)
        return rules.take(chosen), stability[chosen]

    def _sides(self, samples: Samples, holds: Tensor) -> tuple[Rules, Tensor]:
        """The upper side of every cut as a rule of its own, for the class that weighs the most there."""
        cuts = holds.shape[1] // 2
        label = (holds[:, cuts:].float().T @ (one_hot(samples.y, self.n_classes) * samples.weight[:, None])).argmax(1)
        uses = torch.eye(2 * cuts, dtype=torch.bool, device=holds.device)[cuts:]
        return Rules(uses, label), samples.weight.new_ones(cuts)

    def activations(self, x: Tensor) -> Tensor:
        if self.crisp:
            return self.rules.matches(self.scaler(x)).to(x.dtype)
        tested = self.rules.feature
        return self.rules.firing(self.scaler.pick(x, tested.flatten()).unflatten(1, tested.shape))

    def _scaled_weights(self) -> Tensor:
        return self.slope * self.log_gain.exp() * self.weights

    def logits(self, x: Tensor) -> Tensor:
        return self.activations(x) @ self.by_class(self._scaled_weights()) + self.slope * self.bias

    def admissible(self, x: Tensor) -> Tensor:
        probabilities = self.forward(x)
        return self.winner(probabilities) & (probabilities >= 1 - self.tolerance)

    def penalty(self) -> Tensor:
        return self.l2 * (self._scaled_weights().square().sum() + self.rules.log_width.square().sum())

    def project(self) -> None:
        if not self.signed:
            # A rule that counted against its own class would no longer say what its text says.
            self.weights.clamp_(min=0)

    def finish(self, table: FeatureTable) -> None:
        order = self.weights.abs().argsort(descending=True, stable=True)[: max(1, int(self.weights.count_nonzero()))]
        self.rules.keep(order)
        self.assign(weights=self.weights[order], label=self.label[order], stability=self.stability[order])
        self.count(table)

    def adaptable(self) -> list[nn.Parameter]:
        return [self.weights, self.log_gain, self.bias]

    def contradicted(self, x: Tensor, labels: Tensor) -> Tensor:
        """Samples that match rules of other classes only."""
        matches = self.rules.matches(self.scaler(x))
        return matches.any(1) & ~(matches & (self.label == labels[:, None])).any(1)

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
        return replace(size, parameters=size.parameters + self.n_classes + (0 if self.crisp else size.conditions))
