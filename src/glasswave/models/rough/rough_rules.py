"""Rough-set rules that vote, as in Revett et al., "Attribute Selection for EEG Signal Classification"."""

from typing import Literal

import torch
from torch import Tensor, nn

from glasswave.errors import GlasswaveError
from glasswave.models.head import Description
from glasswave.models.rough.base import RoughHead, Scaling
from glasswave.models.rough.choice import covering_of, strongest
from glasswave.models.rough.descriptors import Descriptors, Rules
from glasswave.models.rough.dynamic import dynamic_rules
from glasswave.models.rough.lem2 import lem2_rules
from glasswave.models.rough.minimal import minimal_rules
from glasswave.models.rough.shortening import shorten
from glasswave.models.table import FeatureTable
from glasswave.options import Count, Share, Whole
from glasswave.tensors.precision import exact_product

SOFTNESS = 0.3


class RoughRules(RoughHead):
    """Crisp rough-set rules that vote. Where no rule matches, the model abstains.

        p[k]      ∝ prior + Σ_r w_r                                        over the matching rules r of class k
        first w_r = support_r · stability_r / Σ_s support_s · stability_s  over all rules s of r's class

    Stability is the share of the subtables that have the rule, and 1 for `minimal` and `lem2`. The output is crisp, and
    its gradient is that of the soft rules, so cuts and weights can still be tuned.
    Maps `(batch, features)` to `(batch, classes)` probabilities.

    Args:
        n_classes: The number of classes.
        method: `dynamic` for the rules of random subtables, `minimal` for all minimal rules, `lem2` for a covering.
        max_rules: The most rules kept.
        max_conditions: The most conditions in a rule; not for `lem2`.
        shortening: A rule loses conditions while it stays right on this share of its matches.
        redundant_cuts: The most runners-up that join the greedily chosen cuts.
        scaling: `redundant` keeps all those cuts, `dynamic` only their most stable reduct.
        subtables: The number of random subtables that give dynamic rules and their stability.
        choice: Which rules are kept: the `strongest` of each class in turn, or the `covering` of `RuleNeuron`.

    Attributes:
        rules: The conditions' features, signs and cuts.
        label, stability, log_weights: `(rules,)` each.
        prior: A tenth of the least first weight, which keeps every probability above 0.
        found: The number of rules before `max_rules` applied.

    Source:
        Revett, Szczuka, Jahankhani and Kodogiannis, "Attribute Selection for EEG Signal Classification Using Rough
        Sets and Neural Networks". The vote and the dynamic rules are from
        Szczuka and Wojdyłło, "Neuro-Wavelet Classifiers for EEG Signals Based on Rough Set Methods".
    """

    def __init__(
        self,
        n_classes: int,
        *,
        method: Literal["minimal", "lem2", "dynamic"],
        max_rules: Count,
        max_conditions: Count,
        shortening: Share,
        redundant_cuts: Whole,
        scaling: Scaling,
        subtables: Count,
        choice: Literal["strongest", "covering"] = "strongest",
    ) -> None:
        super().__init__(n_classes, max_rules, max_conditions, shortening, redundant_cuts, scaling, subtables)
        self.method, self.choice = method, choice
        self.abstains = True
        self.log_weights = nn.Parameter(torch.empty(0))
        self.prior = nn.Buffer(torch.ones(()))
        self.found = nn.Buffer(torch.tensor(0))

    def build(self, table: FeatureTable) -> None:
        z, labels = self.scaler(table.samples.x), table.samples.y
        cuts, subtables = self.scale(table, z)
        descriptors = Descriptors.sides(cuts) if self.method == "dynamic" else Descriptors.intervals(cuts)
        holds = descriptors.holds(z)
        rules, stability = self._induce(table, holds, subtables)
        if not len(rules.label):
            raise GlasswaveError(
                "No rule holds for one class alone. Raise model.max_conditions, or try other features."
            )
        if self.choice == "covering":
            chosen = covering_of(table, rules, holds, stability, self.max_rules)
        else:
            chosen = strongest(rules.label, rules.support(holds, labels) * stability, self.n_classes, self.max_rules)
        weights = self.adopt(table, descriptors, rules.take(chosen), stability[chosen], SOFTNESS)
        self.assign(log_weights=weights.log(), prior=0.1 * weights.min(), found=labels.new_tensor(len(rules.label)))

    def _induce(self, table: FeatureTable, holds: Tensor, subtables: list[Tensor]) -> tuple[Rules, Tensor]:
        labels, weight = table.samples.y, table.samples.weight
        if self.method == "dynamic":
            return dynamic_rules(table, holds, subtables, self.shortening, self.max_conditions)
        if self.method == "lem2":
            rules = lem2_rules(holds, labels, self.n_classes, self.max_rules)
        else:
            rules = minimal_rules(holds, labels, self.n_classes, self.max_conditions)
        if self.shortening < 1 and len(rules.label):
            rules = shorten(rules, holds, labels, weight, self.shortening, holds.shape[1]).distinct()[0]
        return rules, weight.new_ones(len(rules.label))

    def activations(self, x: Tensor) -> Tensor:
        return self.rules.matches(self.scaler(x)).to(x.dtype)

    def logits(self, x: Tensor) -> Tensor:
        z = self.scaler(x)
        firing = self.rules.matches(z).to(x.dtype)
        if self.training:
            soft = self.rules(z)
            firing = firing + (soft - soft.detach())
        return self._vote(firing)

    def _vote(self, firing: Tensor) -> Tensor:
        return (exact_product(firing, self.by_class(self.log_weights.exp())) + self.prior).log()

    def admissible(self, x: Tensor) -> Tensor:
        firing = self.activations(x)
        return self.winner(self._vote(firing).softmax(1)) & (firing.sum(1, keepdim=True) > 0)

    def finish(self, table: FeatureTable) -> None:
        self.count(table)

    def describe(self) -> Description:
        return {
            "kind": "rules",
            "combine": "vote",
            "crisp": True,
            "tolerance": None,
            "bias": [float(self.prior)] * self.n_classes,
            "rules_found": int(self.found),
            "rules": self.described_rules(self.log_weights.exp()),
        }
