"""The finished card: the layer that adds whole points, and its description as data."""

import torch
from torch import Tensor, nn

from glasswave.models.head import Description
from glasswave.models.scorecard.candidates import CUTS
from glasswave.models.soft_rules import as_printed
from glasswave.tensors.precision import exact_product
from glasswave.tensors.resizable import Resizable

# The most significant digits of a cut.
DIGITS = 3
# Stands in for a cut that a line does not have.
NO_CUT = 1e38


class Card(Resizable):
    """A table of whole points, which maps `(batch, features)` in physical units to `(batch, classes)` totals.

        total = start + Σ_l points[l, bin_l]      bin_l is the number of line l's cuts that lie below its value

    An empty card has one line without cuts or points, as exporters need a row.

    Attributes:
        feature: `(lines,)`, the feature that each line reads.
        cuts: `(lines, 4)`, rising, in physical units, and padded with `NO_CUT`. Each is the largest float32 that is no
            larger than its printed decimal, so that a value falls into the same bin by either.
        points: `(lines, 5, classes)`, the points of each bin.
        start: `(classes,)`, the points before any line is read.
        unit: The log odds of one point.
    """

    def __init__(self, n_classes: int) -> None:
        super().__init__()
        self.feature = nn.Buffer(torch.empty(0, dtype=torch.long))
        self.cuts = nn.Buffer(torch.empty(0, CUTS))
        self.points = nn.Buffer(torch.empty(0, CUTS + 1, n_classes))
        self.start = nn.Buffer(torch.zeros(n_classes))
        self.unit = nn.Buffer(torch.ones(()))

    def above(self, x: Tensor) -> Tensor:
        """Return whether each line's value is above each of its cuts, `(batch, lines · 4)`."""
        values = x.index_select(1, self.feature)
        return (values[:, :, None] > self.cuts).flatten(1)

    def forward(self, x: Tensor) -> Tensor:
        # Each line earns the points of its lowest bin, and the change in points at every cut that its value is above.
        steps = (self.points[:, 1:] - self.points[:, :-1]).flatten(0, 1)  # (lines * 4, classes)
        from_steps = exact_product(self.above(x).to(steps.dtype), steps)
        lowest_bins_total = self.points[:, 0].sum(0) + self.start
        return from_steps + lowest_bins_total

    def has_cut(self) -> Tensor:
        """Return a `(lines, 4)` mask of the cuts that exist."""
        return self.cuts < NO_CUT / 2

    def falls(self) -> Tensor:
        """Return for each existing cut whether every class has at least as many points below it as above."""
        steps = self.points.diff(dim=1)  # (lines, 4, classes)
        return (steps <= 0).all(2)[self.has_cut()]

    def firing(self, x: Tensor) -> Tensor:
        """Return whether each value lies on the side of a cut that earns points, `(batch, existing cuts)`."""
        above = self.above(x)[:, self.has_cut().flatten()]
        return above != self.falls()

    def lines(self) -> list[Description]:
        """Return the `feature`, printed `cuts` and `points` of each line that has a cut."""
        lines = []
        for line, n_cuts in enumerate(self.has_cut().sum(1).tolist()):
            if not n_cuts:
                continue
            cuts = [as_printed(cut, DIGITS) for cut in self.cuts[line, :n_cuts].tolist()]
            points = self.points[line, : n_cuts + 1].long().tolist()
            lines.append({"feature": int(self.feature[line]), "cuts": cuts, "points": points})
        return lines

    def as_rules(self, counts: Tensor) -> Description:
        """Return a `bias` and one-condition `rules` that give the card's log odds, with a rule for each cut.

        `counts` is `(existing cuts, classes)`: how many training samples of each class the cut's rule matches.
        """
        steps = self.unit * self.points.diff(dim=1)[self.has_cut()]  # (existing cuts, classes)
        falls = self.falls()
        # A step down becomes a rule that earns points below its cut, and the bias pays for them.
        bias = self.unit * (self.start + self.points[:, 0].sum(0)) + steps[falls].sum(0)
        # Adding 0.0 turns −0.0 into 0.0.
        weights = torch.where(falls[:, None], -steps, steps) + 0.0

        tests = [(line["feature"], cut) for line in self.lines() for cut in line["cuts"]]
        rules = []
        for (feature, cut), below, rule_weights, matches in zip(tests, falls, weights, counts.tolist(), strict=True):
            op = "<=" if below else ">"
            label = int(rule_weights.argmax())
            rules.append(
                {
                    "conditions": [{"feature": feature, "op": op, "cut": cut, "width": 1.0, "scale": "linear"}],
                    "class": label,
                    "weights": rule_weights.tolist(),
                    "support": matches[label],
                    "matches": sum(matches),
                }
            )
        return {"bias": bias.tolist(), "rules": rules}
