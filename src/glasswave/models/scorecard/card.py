"""The finished card: the layer that adds whole points, and the same as data."""

import torch
from torch import Tensor, nn

from glasswave.models.head import Description
from glasswave.models.scorecard.candidates import CUTS
from glasswave.tensors.precision import exact_product
from glasswave.tensors.resizable import Resizable

DIGITS = 3
# Stands in for a cut that a line does not have.
NO_CUT = 1e38


class Card(Resizable):
    """`total = start + Σ points[line, band]`, where a value's band is the number of its line's `cuts` below it.

    `cuts` are in physical units, each the largest float32 that is no larger than its printed decimal, so that a value
    falls into the same band either way. An empty card has one line without cuts or points: exporters need a row.
    """

    def __init__(self, n_classes: int) -> None:
        super().__init__()
        self.feature = nn.Buffer(torch.empty(0, dtype=torch.long))
        self.cuts = nn.Buffer(torch.empty(0, CUTS))
        self.points = nn.Buffer(torch.empty(0, CUTS + 1, n_classes))
        self.start = nn.Buffer(torch.zeros(n_classes))
        self.unit = nn.Buffer(torch.ones(()))

    def above(self, x: Tensor) -> Tensor:
        """`(batch, lines · 4)`."""
        return (x.index_select(1, self.feature)[:, :, None] > self.cuts).flatten(1)

    def forward(self, x: Tensor) -> Tensor:
        steps = (self.points[:, 1:] - self.points[:, :-1]).flatten(0, 1)
        return exact_product(self.above(x).to(steps.dtype), steps) + (self.points[:, 0].sum(0) + self.start)

    def has_cut(self) -> Tensor:
        return self.cuts < NO_CUT / 2

    def falls(self) -> Tensor:
        """For each cut there is, whether every class has at least as many points below it as above."""
        return (self.points.diff(dim=1) <= 0).all(2)[self.has_cut()]

    def firing(self, x: Tensor) -> Tensor:
        """`(batch, cuts)`: the card as rules, each of which tests the side of its cut that earns points."""
        return self.above(x)[:, self.has_cut().flatten()] != self.falls()

    def lines(self) -> list[Description]:
        rows = zip(
            self.feature.tolist(), self.cuts.tolist(), self.points.long().tolist(), self.has_cut().sum(1), strict=True
        )
        return [
            {"feature": feature, "cuts": [float(f"{c:.{DIGITS}g}") for c in cuts[:n]], "points": points[: n + 1]}
            for feature, cuts, points, n in rows
            if n
        ]

    def as_rules(self, counts: Tensor) -> Description:
        """The `bias` and one-condition `rules` that give the same scores. `counts` is `(cuts, classes)` matches."""
        steps, falls = self.unit * self.points.diff(dim=1)[self.has_cut()], self.falls()
        bias = self.unit * (self.start + self.points[:, 0].sum(0)) + steps[falls].sum(0)
        weights = torch.where(falls[:, None], -steps, steps) + 0.0
        tests = [(line["feature"], cut) for line in self.lines() for cut in line["cuts"]]
        rules = zip(tests, falls.tolist(), weights.tolist(), weights.argmax(1).tolist(), counts.tolist(), strict=True)
        return {
            "bias": bias.tolist(),
            "rules": [
                {
                    "conditions": [
                        {"feature": feature, "op": "<=" if low else ">", "cut": cut, "width": 1.0, "scale": "linear"}
                    ],
                    "class": label,
                    "weights": row,
                    "support": matches[label],
                    "matches": sum(matches),
                }
                for (feature, cut), low, row, label, matches in rules
            ],
        }
