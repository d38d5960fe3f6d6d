"""Rough-set rules that vote, as in Revett et al., "Attribute Selection for EEG Signal Classification"."""

from typing import Literal

import torch
from torch import Tensor, nn

from glasswave.errors import GlasswaveError
from glasswave.models.head import Description
from glasswave.models.rough.base import RoughHead, Scaling
from glasswave.models.rough.choice import stable_covering, strongest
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
        self.method = method
        self.choice = choice
        self.abstains = True
        self.log_weights = nn.Parameter(torch.empty(0))
        self.prior = nn.Buffer(torch.ones(()))
        self.found = nn.Buffer(torch.tensor(0))

    def build(self, table: FeatureTable) -> None:
        """Find the cuts and the rules, keep up to `max_rules`, and set their weights in the vote."""
        z = self.scaler(table.samples.x)
        labels = table.samples.y
        cuts, subtables = self.discretise(table, z)
        descriptors = Descriptors.cut_sides(cuts) if self.method == "dynamic" else Descriptors.intervals(cuts)
        holds = descriptors.holds(z)
        rules, stability = self._induce_rules(table, holds, subtables)
        if not len(rules.label):
            raise GlasswaveError(
                "No rule holds for one class alone. Raise model.max_conditions, or try other features."
            )
        if self.choice == "covering":
            chosen = stable_covering(table, rules, holds, stability, self.max_rules)
        else:
            strength = rules.support(holds, labels) * stability
            chosen = strongest(rules.label, strength, self.n_classes, self.max_rules)
        weights = self.set_rules(table, descriptors, rules.take(chosen), stability[chosen], SOFTNESS)
        self.assign(log_weights=weights.log(), prior=0.1 * weights.min(), found=labels.new_tensor(len(rules.label)))

    def _induce_rules(self, table: FeatureTable, holds: Tensor, subtables: list[Tensor]) -> tuple[Rules, Tensor]:
        """Return all the rules that `method` finds, shortened, and their stability."""
        if self.method == "dynamic":
            return dynamic_rules(table, holds, subtables, self.shortening, self.max_conditions)
        labels = table.samples.y
        weight = table.samples.weight
        if self.method == "lem2":
            rules = lem2_rules(holds, labels, self.n_classes, self.max_rules)
        else:
            rules = minimal_rules(holds, labels, self.n_classes, self.max_conditions)
        if self.shortening < 1 and len(rules.label):
            rules = shorten(rules, holds, labels, weight, self.shortening, max_conditions=holds.shape[1])
            rules, _ = rules.distinct()
        return rules, weight.new_ones(len(rules.label))

    def activations(self, x: Tensor) -> Tensor:
        """Return `(batch, rules)`: 1 where a rule matches, and 0 elsewhere."""
        return self.rules.matches(self.scaler(x)).to(x.dtype)

    def logits(self, x: Tensor) -> Tensor:
        z = self.scaler(x)
        firing = self.rules.matches(z).to(x.dtype)
        if self.training:
            # A straight-through estimator: the values stay crisp, and the gradient is that of the soft rules.
            soft = self.rules(z)
            firing = firing + (soft - soft.detach())
        return self._log_votes(firing)

    def _log_votes(self, firing: Tensor) -> Tensor:
        """Return the logarithm of the `(batch, classes)` votes, given which of `(batch, rules)` fire."""
        votes = exact_product(firing, self.by_class(self.log_weights.exp()))
        return (votes + self.prior).log()

    def admissible(self, x: Tensor) -> Tensor:
        """Return a `(batch, classes)` mask of the class that wins the vote, where any rule matches."""
        firing = self.activations(x)
        probabilities = self._log_votes(firing).softmax(1)
        any_rule_matches = firing.sum(1, keepdim=True) > 0
        return self.winner(probabilities) & any_rule_matches

    def finish(self, table: FeatureTable) -> None:
        self.count_matches(table)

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
