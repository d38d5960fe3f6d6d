"""The kind `fuzzy`: implicative rules on fuzzy sets that fall (Z), peak (radial) or rise (S)."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from glasswave.models.head import Description
from glasswave.report.kinds.base import Kind, Statement, if_then
from glasswave.report.plots.figures import class_colour
from glasswave.report.plots.panels import MAX_PANELS, feature_axis, on_scale, panel_grid
from glasswave.report.text.numbers import quantity

# How the values that belong fully to a set of each form relate to the set's centre.
_RELATIONS = {"Z": "≤", "radial": "≈", "S": "≥"}


class Fuzzy(Kind):
    """Renders fuzzy rules, each of which rules out the other classes when it fires strongly enough."""

    def statements(self) -> list[Statement]:
        return [_rule_statement(self.model, rule) for rule in self.model["rules"]]

    def reading(self) -> list[str]:
        choice = "whose rule fires most" if self.model["decision"] == "firing" else "that the rules allow most overall"
        return [f"A class is compatible unless a rule rules it out. The decision is the compatible class {choice}."]

    def figures(self) -> Iterator[tuple[str, Figure]]:
        yield "Membership functions, coloured by the class of their rule.", _membership_figure(self.model)


def _rule_statement(model: Description, rule: Description) -> Statement:
    """Return a fuzzy rule in words, with the centres of its sets in physical units."""
    conditions = []
    for condition in rule["conditions"]:
        feature = model["features"][condition["feature"]]
        relation = _RELATIONS[condition["form"]]
        centre = quantity(condition["centre"], feature["unit"])
        conditions.append((condition["feature"], f"{feature['name']} is {condition['term']} ({relation} {centre})"))

    classes = model["classes"]
    rule_class = rule["class"]
    limits = ", ".join(
        f"{name} {rule['consequent'][label]:.2f}" for label, name in enumerate(classes) if label != rule_class
    )
    conclusion = f"{classes[rule_class]} (support {rule['support']}; rules out, when firing above: {limits})"
    weights = [float(label == rule_class) for label in range(len(classes))]
    return if_then(conditions, conclusion, weights)


def _membership(offsets: np.ndarray, form: str, shape: str) -> np.ndarray:
    """Return the degrees of membership in a fuzzy set, at `offsets` from its centre in units of its width."""
    if form == "Z":
        distances = np.maximum(offsets, 0)
    elif form == "S":
        distances = np.maximum(-offsets, 0)
    else:
        distances = np.abs(offsets)
    if shape == "gaussian":
        return np.exp(-(distances**2))
    return np.maximum(0, 1 - distances)


def _membership_figure(model: Description) -> Figure:
    """Draw a panel for each feature, with the fuzzy sets that the rules have on it."""
    sets_on_feature = defaultdict(list)
    for rule in model["rules"]:
        for condition in rule["conditions"]:
            sets_on_feature[condition["feature"]].append((condition, rule["class"]))

    figure, panels = panel_grid(min(MAX_PANELS, len(sets_on_feature)))
    curve_of_class = {}
    for axes, (feature, sets) in zip(panels, sorted(sets_on_feature.items()), strict=False):
        conditions = [condition for condition, _ in sets]
        scale = conditions[0]["scale"]
        centres = np.array([on_scale(condition["centre"], scale) for condition in conditions])
        margin = 1.5 * np.median([condition["width"] for condition in conditions])
        grid = np.linspace(centres.min() - margin, centres.max() + margin, 200)
        x = feature_axis(axes, model["features"][feature], grid, scale)
        for centre, (condition, label) in zip(centres, sets, strict=True):
            degrees = _membership((grid - centre) / condition["width"], condition["form"], model["shape"])
            curve_of_class[label] = axes.plot(x, degrees, color=class_colour(label))[0]

    # Without the space, matplotlib would leave out a class whose name starts with "_".
    names = [f" {model['classes'][label]}" for label in curve_of_class]
    figure.legend(curve_of_class.values(), names, loc="outside upper center", ncols=min(5, len(names)), frameon=False)
    return figure
