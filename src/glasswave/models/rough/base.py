"""What the two rough-set heads share: cuts, rules of one class each, and their weights in the vote."""

from dataclasses import replace
from typing import Literal

import torch
from torch import Tensor, nn

from glasswave.errors import GlasswaveError
from glasswave.features.discernibility.cuts import Cuts, find_cuts
from glasswave.features.discernibility.reducts import dynamic_reduct
from glasswave.models.head import Description, Head, Size
from glasswave.models.rough.descriptors import Descriptors, Rules
from glasswave.models.rough.dynamic import draw_subtables
from glasswave.models.rough.preselection import preselect
from glasswave.models.soft_rules import SoftRules, local_spread
from glasswave.models.table import FeatureTable

Scaling = Literal["redundant", "dynamic"]
SPREAD_ROWS = 4000


def vote_weights(label: Tensor, strength: Tensor, n_classes: int) -> Tensor:
    """Return each rule's strength as a share of the total strength of the rules of its class."""
    class_totals = strength.new_zeros(n_classes).index_add(0, label, strength)
    return strength / class_totals.clamp_min(1e-12)[label]


class RoughHead(Head):
    """The base class of `RoughRules` and `RuleNeuron`, which describe the arguments.

    Attributes:
        rules: The conditions of the rules.
        label, stability: `(rules,)`, each rule's class and stability.
        counts: `(rules, classes)`, the training samples of each class that each rule matches.
    """

    def __init__(
        self,
        n_classes: int,
        max_rules: int,
        max_conditions: int,
        shortening: float,
        redundant_cuts: int,
        scaling: Scaling,
        subtables: int,
        max_features: int | None = None,
    ) -> None:
        super().__init__(n_classes)
        self.max_rules = max_rules
        self.max_conditions = max_conditions
        self.shortening = shortening
        self.redundant_cuts = redundant_cuts
        self.scaling = scaling
        self.subtables = subtables
        self.max_features = max_features
        self.rules = SoftRules()
        self.label = nn.Buffer(torch.empty(0, dtype=torch.long))
        self.stability = nn.Buffer(torch.empty(0))
        self.counts = nn.Buffer(torch.empty(0, n_classes, dtype=torch.long))

    def discretise(self, table: FeatureTable, z: Tensor) -> tuple[Cuts, list[Tensor]]:
        """Find cuts on the standard scores `z`, and return them with the rows of the random subtables.

        The cuts include their runners-up. Dynamic scaling keeps only their most stable reduct.
        """
        labels = table.samples.y
        subtables = draw_subtables(table, self.subtables)
        if self.max_features is None or z.shape[1] <= self.max_features:
            cuts = find_cuts(z, labels, redundant=self.redundant_cuts)
        else:
            kept = preselect(table.samples.with_inputs(z), self.n_classes, self.max_features)
            cuts = find_cuts(z[:, kept], labels, redundant=self.redundant_cuts)
            cuts = replace(cuts, feature=kept[cuts.feature])
        if not len(cuts):
            raise GlasswaveError("No feature tells any two classes apart. Check that the channels are not flat.")
        if self.scaling == "dynamic":
            cuts = cuts[dynamic_reduct(cuts.above(z), labels, subtables)]
        return cuts, subtables

    def set_rules(
        self, table: FeatureTable, descriptors: Descriptors, rules: Rules, stability: Tensor, softness: float
    ) -> Tensor:
        """Store the rules as tunable soft rules, and return their first weights in the vote.

        A weight is support × stability, as a share of the total of the rule's class. `softness` is the first width of
        a cut, relative to the spread of the samples around it.
        """
        conditions = descriptors.conditions(rules)
        spread = local_spread(self.scaler(table.thinned(SPREAD_ROWS).samples.x), conditions)
        self.rules.start(conditions, spread, softness * spread)
        self.assign(label=rules.label, stability=stability)
        self.count_matches(table)
        return vote_weights(self.label, self.support() * stability, self.n_classes)

    def count_matches(self, table: FeatureTable) -> None:
        """Store in `counts` how many samples of each class each rule matches."""
        z = self.scaler(table.samples.x)
        self.assign(counts=self.rules.class_counts(z, table.samples.y, self.n_classes))

    def support(self) -> Tensor:
        """Return how many training samples of its own class each rule matches."""
        return self.counts.gather(1, self.label[:, None])[:, 0]

    def by_class(self, weights: Tensor) -> Tensor:
        """Return a `(rules, classes)` matrix with each rule's weight in the column of its class, and 0 elsewhere."""
        in_class = self.label[:, None] == torch.arange(self.n_classes, device=weights.device)
        return weights[:, None] * in_class

    def features_read(self) -> Tensor:
        return self.rules.features_tested()

    def described_rules(self, weights: Tensor) -> list[Description]:
        """Return the `rules` of rules.json, given the `(rules,)` weights."""
        rules = zip(
            self.rules.describe(self.scaler),
            self.label.tolist(),
            self.by_class(weights).tolist(),
            self.counts.tolist(),
            self.stability.tolist(),
            strict=True,
        )
        return [
            {
                "conditions": conditions,
                "class": label,
                "weights": class_weights,
                "support": counts[label],
                "matches": sum(counts),
                "stability": stability,
            }
            for conditions, label, class_weights, counts, stability in rules
        ]

    def size(self) -> Size:
        """Return the model's size, counting a weight for each rule and a cut for each condition as parameters."""
        n_rules = len(self.label)
        n_conditions = self.rules.count()
        return Size(n_rules, n_conditions, n_rules + n_conditions)
