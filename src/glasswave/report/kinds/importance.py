"""The kind `importance`: a model without rules, described by the features that it is most sensitive to."""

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
    """Renders a model that has no rules as a ranking of its features."""

    def statements(self) -> list[Statement]:
        return []

    def reading(self) -> list[str]:
        return ["This model has no rules. Feature importance, as each feature's share of the model's sensitivity:"]

    def feature_use(self) -> dict[int, float]:
        return dict(sorted(enumerate(self.model["importance"]), key=lambda item: -item[1]))

    def _top_features(self, count: int) -> list[tuple[str, float]]:
        """Return the names and shares of the `count` most important features."""
        ranked = [(self.model["features"][index]["name"], share) for index, share in self.feature_use().items()]
        return ranked[:count]

    def text_blocks(self) -> list[list[str]]:
        ranking = [f"{percent(share):>6}  {name}" for name, share in self._top_features(LISTED_FEATURES)]
        return [self.reading() + ranking]

    def figures(self) -> Iterator[tuple[str, Figure]]:
        ranked = self._top_features(DRAWN_FEATURES)
        figure, axes = canvas(8, 0.8 + 0.25 * len(ranked))
        axes.barh(range(len(ranked)), [100 * share for _, share in ranked], color=INK)
        axes.set_yticks(range(len(ranked)), [wrapped(name, 70) for name, _ in ranked])
        axes.invert_yaxis()
        axes.set_xlabel("share of the model's sensitivity (%)")
        yield "The features that matter most.", figure

    def evidence(self, head: Head, values: Tensor, label: int) -> list[Finding]:
        """Return the features whose distance from the training mean moves the score of `label` most."""
        z_scores, contributions = _contributions(head, values, label)
        strongest = contributions.abs().argsort(descending=True)[:EXPLAINED_FEATURES].tolist()
        class_name = self.model["classes"][label]
        findings = []
        for rank, feature in enumerate(strongest, 1):
            side = _side(float(contributions[feature]))
            text = f"{float(z_scores[feature]):+.1f} standard deviations from the training mean; {side} {class_name}"
            measurement = self.measurement(feature, self.model["features"][feature]["name"], values)
            findings.append(Finding(f"Feature {rank}", text, [measurement]))
        return findings


def _contributions(head: Head, values: Tensor, label: int) -> tuple[Tensor, Tensor]:
    """Return each feature's standard score, and its contribution to `label` as gradient × standard score.

    `values` is `(1, features)`, and both results are `(features,)`.
    """
    x = values.clone().requires_grad_()
    z_scores = head.scaler(x)
    logits = head.logits(x)[0]
    (logit_slope,) = torch.autograd.grad(logits[label] - logits.mean(), x)
    (z_slope,) = torch.autograd.grad(z_scores.sum(), x)
    # By the chain rule, the ratio is the logit's slope with respect to the standard scores.
    contributions = (logit_slope / z_slope * z_scores).nan_to_num()
    return z_scores[0].detach(), contributions[0].detach()


def _side(contribution: float) -> str:
    if contribution > 0:
        return "for"
    if contribution < 0:
        return "against"
    return "neither for nor against"
