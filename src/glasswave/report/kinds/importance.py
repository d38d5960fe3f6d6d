"""`importance`: a model without rules, told by the features that it is most sensitive to."""

from collections.abc import Iterator

import torch
from matplotlib.figure import Figure
from torch import Tensor

from glasswave.models.head import Head
from glasswave.report.kinds.base import Finding, Kind, Statement
from glasswave.report.plots.figures import INK, canvas, wrapped
from glasswave.report.text.numbers import percent

LISTED_FEATURES = 20
DRAWN_FEATURES = 15
EXPLAINED_FEATURES = 8


class Importance(Kind):
    def statements(self) -> list[Statement]:
        return []

    def feature_use(self) -> dict[int, float]:
        return dict(sorted(enumerate(self.model["importance"]), key=lambda item: -item[1]))

    def _ranked(self, most: int) -> list[tuple[str, float]]:
        return [(self.model["features"][index]["name"], share) for index, share in self.feature_use().items()][:most]

    def reading(self) -> list[str]:
        return ["This model has no rules. Feature importance, as each feature's share of the model's sensitivity:"]

    def text_blocks(self) -> list[list[str]]:
        return [self.reading() + [f"{percent(share):>6}  {name}" for name, share in self._ranked(LISTED_FEATURES)]]

    def figures(self) -> Iterator[tuple[str, Figure]]:
        ranked = self._ranked(DRAWN_FEATURES)
        plot, axes = canvas(8, 0.8 + 0.25 * len(ranked))
        axes.barh(range(len(ranked)), [100 * share for _, share in ranked], color=INK)
        axes.set_yticks(range(len(ranked)), [wrapped(name, 70) for name, _ in ranked])
        axes.invert_yaxis()
        axes.set_xlabel("share of the model's sensitivity (%)")
        yield "The features that matter most.", plot

    def evidence(self, head: Head, values: Tensor, label: int) -> list[Finding]:
        """The features whose distance from the usual value moves this class's score most."""
        x, own_class = values.clone().requires_grad_(), self.model["classes"][label]
        z, logits = head.scaler(x), head.logits(x)[0]
        (slope,), (stretch,) = (torch.autograd.grad(y, x) for y in (logits[label] - logits.mean(), z.sum()))
        push, scores = (slope / stretch * z).nan_to_num()[0].detach(), z[0].tolist()
        findings = []
        for rank, feature in enumerate(push.abs().argsort(descending=True)[:EXPLAINED_FEATURES].tolist(), 1):
            side = "for" if push[feature] > 0 else "against" if push[feature] < 0 else "neither for nor against"
            text = f"{scores[feature]:+.1f} standard deviations from the training mean; {side} {own_class}"
            measured = self.measured(feature, self.model["features"][feature]["name"], values)
            findings.append(Finding(f"Feature {rank}", text, [measured]))
        return findings
