"""`tree`: an ordered fuzzy decision tree, with a statement for each leaf."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from glasswave.models.head import Description
from glasswave.report.kinds.base import Kind, Statement, if_then
from glasswave.report.plots.diagrams import MAX_HEIGHT, box, link
from glasswave.report.plots.figures import INK, canvas, class_colour, wrapped
from glasswave.report.plots.panels import MAX_PANELS, compressed, feature_axis, panel_grid
from glasswave.report.text.numbers import percent, quantity


def _leaf(model: Description, leaf: Description) -> Statement:
    tests = []
    for level, value in zip(model["levels"], leaf["path"], strict=False):
        feature = model["features"][level["feature"]]
        bound = "≤" if value == 0 else "≥" if value == len(level["centres"]) - 1 else "≈"
        core = quantity(level["centres"][value], feature["unit"])
        tests.append((level["feature"], f"{feature['name']} is {level['terms'][value]} ({bound} {core})"))
    best = max(range(len(model["classes"])), key=leaf["confidence"].__getitem__)
    details = f"confidence {percent(leaf['confidence'][best])}, frequency {percent(leaf['frequency'])}"
    return if_then(tests, f"{model['classes'][best]} ({details})", leaf["confidence"])


def _diagram(model: Description) -> Figure:
    nodes = {tuple(node["path"]): node for node in model["inner_nodes"] + model["leaves"]}
    rows = {path: float(row) for row, path in enumerate(sorted(tuple(leaf["path"]) for leaf in model["leaves"]))}
    depth, height = len(model["levels"]), len(rows)
    figure, axes = canvas(2 + 1.9 * depth, min(MAX_HEIGHT, 1.2 + 0.3 * height))
    for path in sorted(nodes, key=len, reverse=True):
        is_leaf, node = path in rows, nodes[path]
        children = [child for child in rows if child[:-1] == path and child]
        rows.setdefault(path, float(np.mean([rows[child] for child in children] or [0])))
        for child in children:
            link(axes, (len(path), rows[path]), (len(child), rows[child]))
        best = int(np.argmax(node["confidence"]))
        term = model["levels"][len(path) - 1]["terms"][path[-1]] if path else "all"
        text = f"{term} {node['frequency']:.0%} · {model['classes'][best][:14]} {percent(node['confidence'][best])}"
        box(axes, (len(path), rows[path]), text, class_colour(best) if is_leaf else "lightgrey")
    for number, level in enumerate(model["levels"], 1):
        name = wrapped(model["features"][level["feature"]]["name"], 26)
        axes.text(number, -1, name, ha="center", va="bottom", fontsize=8, weight="bold")
    axes.set(xlim=(-0.5, depth + 0.5), ylim=(height - 0.4, -1.2))
    axes.axis("off")
    return figure


def _tree_memberships(model: Description) -> Figure:
    figure, panels = panel_grid(min(MAX_PANELS, len(model["levels"])))
    for axes, level in zip(panels, model["levels"], strict=False):
        centres = np.array([compressed(centre, level["scale"]) for centre in level["centres"]])
        grid = np.array([centres[0] - np.ptp(centres) / 3, *centres, centres[-1] + np.ptp(centres) / 3])
        x = feature_axis(axes, model["features"][level["feature"]], grid, level["scale"])
        for number, (corners, term) in enumerate(zip(np.eye(len(centres)), level["terms"], strict=True)):
            axes.plot(x, np.interp(grid, centres, corners), color=INK)
            axes.text(x[number + 1], 1.04, term, ha="center", fontsize=8)
        axes.set_ylim(0, 1.18)
    return figure


class Tree(Kind):
    def statements(self) -> list[Statement]:
        return [_leaf(self.model, leaf) for leaf in self.model["leaves"]]

    def reading(self) -> list[str]:
        return ["A window belongs to every leaf by degree. The probabilities are the leaves' confidences, so weighted."]

    def figures(self) -> Iterator[tuple[str, Figure]]:
        yield "The tree. Each node shows its frequency, its likeliest class and the confidence.", _diagram(self.model)
        yield "Membership functions of the tree's levels.", _tree_memberships(self.model)
