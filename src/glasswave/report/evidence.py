"""Why one window got its label: the statements that count, with what was measured."""

from dataclasses import dataclass

import torch
from torch import Tensor

from glasswave.models.head import Head
from glasswave.report.numbers import figure, percent, quantity
from glasswave.report.statements import Description, statements

# A soft rule that holds less than this is not said to have fired.
FIRED = 0.05
MAX_FINDINGS = 20
LISTED_FEATURES = 8


@dataclass(frozen=True)
class Finding:
    """`measurements` pair a feature's description with the words about its cut and its measured value."""

    name: str
    text: str
    measurements: list[tuple[Description, str]]


def _measured(model: Description, feature: int, words: str, values: list[float]) -> tuple[Description, str]:
    column = model["features"][feature]
    return column, f"{words}: measured {quantity(values[feature], column['unit'])}"


def _sensitive_features(model: Description, head: Head, values: Tensor, label: int) -> list[Finding]:
    """For a model without rules: the features whose distance from the usual value moves this class's score most."""
    x = values.clone().requires_grad_()
    z, logits = head.scaler(x), head.logits(x)[0]
    (slope,), (stretch,) = (torch.autograd.grad(y, x) for y in (logits[label] - logits.mean(), z.sum()))
    push, scores = (slope / stretch * z).nan_to_num()[0].detach(), z[0].tolist()
    findings = []
    for rank, feature in enumerate(push.abs().argsort(descending=True)[:LISTED_FEATURES].tolist(), 1):
        side = "for" if push[feature] > 0 else "against" if push[feature] < 0 else "neither for nor against"
        text = f"{scores[feature]:+.1f} standard deviations from the training mean; {side} {model['classes'][label]}"
        findings.append(
            Finding(
                f"Feature {rank}",
                text,
                [_measured(model, feature, model["features"][feature]["name"], values[0].tolist())],
            )
        )
    return findings


def evidence(model: Description, head: Head, values: Tensor, label: int) -> list[Finding]:
    """`values` is one row of features. Rules come in the order of what they add to `label`, and keep their numbers."""
    if model["kind"] == "importance":
        return _sensitive_features(model, head, values, label)
    said, activations, row = statements(model), head.activations(values)[0].tolist(), values[0].tolist()
    if model["kind"] == "polynomials":
        chosen = [
            (number, f"Polynomial {number + 1}", f"gives {figure(value)}") for number, value in enumerate(activations)
        ]
    else:
        fired = [
            number for number, degree in enumerate(activations) if degree >= min(FIRED, max(activations)) and degree > 0
        ]
        fired.sort(key=lambda number: (-activations[number] * said[number].weights[label], -activations[number]))
        chosen = [
            (number, f"Rule {number + 1}", f"fired {percent(activations[number])}") for number in fired[:MAX_FINDINGS]
        ]
    return [
        Finding(name, f"{outcome}: {said[number].text}", [_measured(model, *test, row) for test in said[number].tests])
        for number, name, outcome in chosen
    ]


def evidence_text(findings: list[Finding]) -> str:
    lines = []
    for finding in findings:
        lines += [f"{finding.name}, {finding.text}", *(f"    {words}" for _, words in finding.measurements)]
    return "\n".join(lines) or "No rule fires."
