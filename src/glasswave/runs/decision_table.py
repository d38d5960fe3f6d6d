"""The columns that `predictions.csv` and `glasswave predict` have in common."""

from collections.abc import Iterator
from typing import Any

from glasswave.models.network import Decisions


def decision_header(classes: list[str], gives_sets: bool) -> list[str]:
    return ["predicted", *(f"p_{name}" for name in classes), *["compatible"] * gives_sets]


def decision_cells(decisions: Decisions, classes: list[str], gives_sets: bool) -> Iterator[list[Any]]:
    """`predicted` is empty where the model abstains."""
    names = [*classes, ""]
    probabilities = decisions.probabilities.astype(float).round(8).tolist()
    for predicted, shares, admissible in zip(decisions.predicted, probabilities, decisions.admissible, strict=True):
        compatible = ["|".join(n for n, ok in zip(classes, admissible, strict=True) if ok)] if gives_sets else []
        yield [names[predicted], *shares, *compatible]
