"""The kind `tree`: an ordered fuzzy decision tree, with a statement for each leaf.

Each level of the tree reads one feature. A node's `path` is the index of the fuzzy term taken at each level above it.
"""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from glasswave.models.head import Description
from glasswave.report.kinds.base import Kind, Statement, if_then
from glasswave.report.plots.diagrams import MAX_HEIGHT_INCHES, box, link
from glasswave.report.plots.figures import INK, canvas, class_colour, wrapped
from glasswave.report.plots.panels import MAX_PANELS, feature_axis, on_scale, panel_grid
from glasswave.report.text.numbers import percent, quantity


class Tree(Kind):
    """Renders a fuzzy decision tree as rules, a diagram and its membership functions."""

    def statements(self) -> list[Statement]:
        return [_leaf_statement(self.model, leaf) for leaf in self.model["leaves"]]

    def reading(self) -> list[str]:
        return ["A window belongs to every leaf by degree. The probabilities are the leaves' confidences, so weighted."]

    def figures(self) -> Iterator[tuple[str, Figure]]:
        yield "The tree. Each node shows its frequency, its likeliest class and the confidence.", _diagram(self.model)
        yield "Membership functions of the tree's levels.", _membership_figure(self.model)


def _relation(term: int, n_terms: int) -> str:
    """Return how the values that belong fully to a term relate to its centre. The outer terms are open-ended."""
    if term == 0:
        return "≤"
    if term == n_terms - 1:
        return "≥"
    return "≈"


def _leaf_statement(model: Description, leaf: Description) -> Statement:
    """Return the path to a leaf as a rule."""
    conditions = []
    for level, term in zip(model["levels"], leaf["path"], strict=False):
        feature = model["features"][level["feature"]]
        relation = _relation(term, len(level["centres"]))
        centre = quantity(level["centres"][term], feature["unit"])
        conditions.append((level["feature"], f"{feature['name']} is {level['terms'][term]} ({relation} {centre})"))
    likeliest = int(np.argmax(leaf["confidence"]))
    details = f"confidence {percent(leaf['confidence'][likeliest])}, frequency {percent(leaf['frequency'])}"
    return if_then(conditions, f"{model['classes'][likeliest]} ({details})", leaf["confidence"])


def _diagram(model: Description) -> Figure:
    """Draw the tree from left to right. Each leaf has a row, and an inner node stands amid its children."""
    nodes = {tuple(node["path"]): node for node in model["inner_nodes"] + model["leaves"]}
    leaf_paths = sorted(tuple(leaf["path"]) for leaf in model["leaves"])
    rows = {path: float(row) for row, path in enumerate(leaf_paths)}
    depth = len(model["levels"])
    figure, axes = canvas(2 + 1.9 * depth, min(MAX_HEIGHT_INCHES, 1.2 + 0.3 * len(leaf_paths)))

    # The deepest nodes come first, so that children have their rows before their parent needs them.
    for path in sorted(nodes, key=len, reverse=True):
        is_leaf = path in rows
        children = [child for child in rows if child and child[:-1] == path]
        if not is_leaf:
            rows[path] = float(np.mean([rows[child] for child in children])) if children else 0.0
        place = (len(path), rows[path])
        for child in children:
            link(axes, place, (len(child), rows[child]))
        node = nodes[path]
        likeliest = int(np.argmax(node["confidence"]))
        term = model["levels"][len(path) - 1]["terms"][path[-1]] if path else "all"
        class_name = model["classes"][likeliest][:14]
        text = f"{term} {node['frequency']:.0%} · {class_name} {percent(node['confidence'][likeliest])}"
        box(axes, place, text, class_colour(likeliest) if is_leaf else "lightgrey")

    for number, level in enumerate(model["levels"], 1):
        name = wrapped(model["features"][level["feature"]]["name"], 26)
        axes.text(number, -1, name, ha="center", va="bottom", fontsize=8, weight="bold")
    axes.set(xlim=(-0.5, depth + 0.5), ylim=(len(leaf_paths) - 0.4, -1.2))
    axes.axis("off")
    return figure


def _membership_figure(model: Description) -> Figure:
    """Draw a panel for each level, with the triangular membership function of each of its terms."""
    figure, panels = panel_grid(min(MAX_PANELS, len(model["levels"])))
    for axes, level in zip(panels, model["levels"], strict=False):
        centres = np.array([on_scale(centre, level["scale"]) for centre in level["centres"]])
        margin = np.ptp(centres) / 3
        grid = np.array([centres[0] - margin, *centres, centres[-1] + margin])
        x = feature_axis(axes, model["features"][level["feature"]], grid, level["scale"])
        # A term's degree is 1 at its own centre, and 0 at the others.
        degrees_at_centres = np.eye(len(centres))
        for index, term in enumerate(level["terms"]):
            axes.plot(x, np.interp(grid, centres, degrees_at_centres[index]), color=INK)
            axes.text(x[index + 1], 1.04, term, ha="center", fontsize=8)
        axes.set_ylim(0, 1.18)
    return figure
