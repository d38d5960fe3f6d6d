"""`fuzzy`: implicative rules on Z, radial and S sets."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from glasswave.models.head import Description
from glasswave.report.kinds.base import Kind, Statement, if_then
from glasswave.report.plots.figures import class_colour
from glasswave.report.plots.panels import MAX_PANELS, compressed, feature_axis, panel_grid
from glasswave.report.text.numbers import quantity


def _fuzzy_rule(model: Description, rule: Description) -> Statement:
    tests = []
    for condition in rule["conditions"]:
        feature = model["features"][condition["feature"]]
        bound = {"Z": "≤", "radial": "≈", "S": "≥"}[condition["form"]]
        core = quantity(condition["centre"], feature["unit"])
        tests.append((condition["feature"], f"{feature['name']} is {condition['term']} ({bound} {core})"))
    own = rule["class"]
    others = [(k, name) for k, name in enumerate(model["classes"]) if k != own]
    allowed = ", ".join(f"{name} {rule['consequent'][k]:.2f}" for k, name in others)
    conclusion = f"{model['classes'][own]} (support {rule['support']}; rules out, when firing above: {allowed})"
    return if_then(tests, conclusion, [float(k == own) for k in range(len(model["classes"]))])


def _rule_memberships(model: Description) -> Figure:
    sets = defaultdict(list)
    for rule in model["rules"]:
        for condition in rule["conditions"]:
            sets[condition["feature"]].append((condition, rule["class"]))
    figure, panels = panel_grid(min(MAX_PANELS, len(sets)))
    legend = {}
    for axes, (feature, members) in zip(panels, sorted(sets.items()), strict=False):
        scale = members[0][0]["scale"]
        centres = np.array([compressed(condition["centre"], scale) for condition, _ in members])
        reach = 1.5 * np.median([condition["width"] for condition, _ in members])
        grid = np.linspace(centres.min() - reach, centres.max() + reach, 200)
        x = feature_axis(axes, model["features"][feature], grid, scale)
        for centre, (condition, label) in zip(centres, members, strict=True):
            z = (grid - centre) / condition["width"]
            z = {"Z": np.maximum(z, 0), "radial": np.abs(z), "S": np.maximum(-z, 0)}[condition["form"]]
            degree = np.exp(-(z**2)) if model["shape"] == "gaussian" else np.maximum(0, 1 - z)
            (legend[label],) = axes.plot(x, degree, color=class_colour(label))
    names = [f" {model['classes'][label]}" for label in legend]
    figure.legend(legend.values(), names, loc="outside upper center", ncols=min(5, len(names)), frameon=False)
    return figure


class Fuzzy(Kind):
    def statements(self) -> list[Statement]:
        return [_fuzzy_rule(self.model, rule) for rule in self.model["rules"]]

    def reading(self) -> list[str]:
        choice = "whose rule fires most" if self.model["decision"] == "firing" else "that the rules allow most overall"
        return [f"A class is compatible unless a rule rules it out. The decision is the compatible class {choice}."]

    def figures(self) -> Iterator[tuple[str, Figure]]:
        yield "Membership functions, coloured by the class of their rule.", _rule_memberships(self.model)
