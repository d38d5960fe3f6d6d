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


def vote_weights(label: Tensor, strength: Tensor, classes: int) -> Tensor:
    """Each rule's support × stability, as a share of that of all the rules of its class."""
    return strength / strength.new_zeros(classes).index_add(0, label, strength).clamp_min(1e-12)[label]


class RoughHead(Head):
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
        self.max_rules, self.max_conditions, self.shortening = max_rules, max_conditions, shortening
        self.redundant_cuts, self.scaling, self.subtables = redundant_cuts, scaling, subtables
        self.max_features = max_features
        self.rules = SoftRules()
        self.label = nn.Buffer(torch.empty(0, dtype=torch.long))
        self.stability = nn.Buffer(torch.empty(0))
        self.counts = nn.Buffer(torch.empty(0, n_classes, dtype=torch.long))

    def scale(self, table: FeatureTable, z: Tensor) -> tuple[Cuts, list[Tensor]]:
        """The cuts with their runners-up or, with dynamic scaling, their best dynamic reduct; and the subtables."""
        labels, subtables = table.samples.y, draw_subtables(table, self.subtables)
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

    def adopt(
        self, table: FeatureTable, descriptors: Descriptors, rules: Rules, stability: Tensor, softness: float
    ) -> Tensor:
        """Take the rules over as soft ones, and return their weights: support × stability as a share of the class's."""
        conditions = descriptors.conditions(rules)
        unit = local_spread(self.scaler(table.thinned(SPREAD_ROWS).samples.x), conditions)
        self.rules.start(conditions, unit, softness * unit)
        self.assign(label=rules.label, stability=stability)
        self.count(table)
        return vote_weights(self.label, self.support() * stability, self.n_classes)

    def count(self, table: FeatureTable) -> None:
        self.assign(counts=self.rules.class_counts(self.scaler(table.samples.x), table.samples.y, self.n_classes))

    def support(self) -> Tensor:
        return self.counts.gather(1, self.label[:, None])[:, 0]

    def by_class(self, weights: Tensor) -> Tensor:
        """`(rules, classes)`: each rule's weight in the column of its class."""
        return weights[:, None] * (self.label[:, None] == torch.arange(self.n_classes, device=weights.device))

    def features_read(self) -> Tensor:
        return self.rules.features_tested()

    def described_rules(self, weights: Tensor) -> list[Description]:
        rules = zip(
            self.rules.describe(self.scaler),
            self.label.tolist(),
            self.by_class(weights).tolist(),
            self.counts.tolist(),
            self.stability.tolist(),
            strict=True,
        )
        return [
            {"conditions": c, "class": k, "weights": w, "support": n[k], "matches": sum(n), "stability": s}
            for c, k, w, n, s in rules
        ]

    def size(self) -> Size:
        """Parameters are a weight for each rule and a cut for each condition."""
        return Size(len(self.label), self.rules.count(), len(self.label) + self.rules.count())
