"""The lines and features of a model that can read a nuisance, judged by their channels, band and measure."""

from collections.abc import Callable
from typing import Any

import numpy as np

from glasswave.evaluation.audit.finding import Feature
from glasswave.models.network import features_in

# Of a model without rules, only so many of the most important features are judged.
MAX_IMPORTANT = 10


def suspects(description: dict[str, Any], affects: Callable[[Feature], bool]) -> dict[str, list[Any]]:
    """Return the names of the model's `features` that a nuisance affects and, for a scorecard, their `lines`.

    `description` is the content of rules.json. Lines are numbered from 1, as on the card.
    """
    names = []
    numbers = []
    for number, index in enumerate(_features_used(description), 1):
        feature = description["features"][index]
        if affects(_main_input(feature)):
            names.append(feature["name"])
            numbers.append(number)
    return {"features": names, "lines": numbers if "card" in description else []}


def _features_used(description: dict[str, Any]) -> list[int]:
    """Return the indices of the features on a card's lines, of the most important features, or of all in the rules."""
    if "card" in description:
        return [line["feature"] for line in description["card"]["lines"]]
    if "importance" in description:
        return np.argsort(description["importance"])[::-1][:MAX_IMPORTANT].tolist()
    return list(dict.fromkeys(features_in(description)))


def _main_input(feature: Feature) -> Feature:
    """Return the input with the greatest loading if the feature is a component, and otherwise the feature itself."""
    if not feature.get("loadings"):
        return feature
    return max(feature["loadings"], key=lambda loading: abs(loading.get("weight", 0)))
