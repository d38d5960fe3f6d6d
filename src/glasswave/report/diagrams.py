"""Boxes and arrows: polynomial networks and trees."""

from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from glasswave.report.figures import INK, canvas, class_colour, wrapped
from glasswave.report.numbers import percent
from glasswave.report.statements import Description, input_symbols

Point = tuple[float, float]
MAX_HEIGHT = 40


def _box(axes: Axes, at: Point, text: str, colour: object = INK, align: str = "center") -> None:
    style = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": colour}
    axes.text(*at, text, ha=align, va="center", fontsize=8, bbox=style)


def _link(axes: Axes, start: Point, end: Point) -> None:
    axes.plot(*zip(start, end, strict=True), color="grey", linewidth=0.8)


def network_figure(model: Description) -> Figure:
    symbols = input_symbols(model)
    figure, axes = canvas(10, min(MAX_HEIGHT, 1 + 0.34 * len(symbols)))
    inputs = {feature: (0.0, float(row)) for row, feature in enumerate(symbols)}
    for feature, place in inputs.items():
        _box(axes, place, f"{symbols[feature]}: {wrapped(model['features'][feature]['name'], 62)}", "grey", "right")
    places: list[Point] = []
    taken: dict[int, list[float]] = defaultdict(list)
    for number, polynomial in enumerate(model["polynomials"]):
        sources = [inputs[s["feature"]] if "feature" in s else places[s["polynomial"]] for s in polynomial["inputs"]]
        layer, row = int(max(x for x, _ in sources)) + 1, float(np.mean([y for _, y in sources]))
        while any(abs(row - other) < 0.8 for other in taken[layer]):
            row += 0.4
        taken[layer].append(row)
        places.append((layer, row))
        for source in sources:
            _link(axes, source, places[-1])
        if number in model["outputs"]:
            label = int(np.argmax(model["readout"][model["outputs"].index(number)]))
            _box(axes, places[-1], f"y{number + 1} → {wrapped(model['classes'][label], 16)}", class_colour(label))
        else:
            _box(axes, places[-1], f"y{number + 1}")
    axes.set(xlim=(-0.05, max(taken) + 0.5), ylim=(max(y for _, y in [*places, *inputs.values()]) + 0.6, -0.6))
    axes.axis("off")
    return figure


def tree_figure(model: Description) -> Figure:
    nodes = {tuple(node["path"]): node for node in model["inner_nodes"] + model["leaves"]}
    rows = {path: float(row) for row, path in enumerate(sorted(tuple(leaf["path"]) for leaf in model["leaves"]))}
    depth, height = len(model["levels"]), len(rows)
    figure, axes = canvas(2 + 1.9 * depth, min(MAX_HEIGHT, 1.2 + 0.3 * height))
    for path in sorted(nodes, key=len, reverse=True):
        is_leaf, node = path in rows, nodes[path]
        children = [child for child in rows if child[:-1] == path and child]
        rows.setdefault(path, float(np.mean([rows[child] for child in children] or [0])))
        for child in children:
            _link(axes, (len(path), rows[path]), (len(child), rows[child]))
        best = int(np.argmax(node["confidence"]))
        term = model["levels"][len(path) - 1]["terms"][path[-1]] if path else "all"
        text = f"{term} {node['frequency']:.0%} · {model['classes'][best][:14]} {percent(node['confidence'][best])}"
        _box(axes, (len(path), rows[path]), text, class_colour(best) if is_leaf else "lightgrey")
    for number, level in enumerate(model["levels"], 1):
        name = wrapped(model["features"][level["feature"]]["name"], 26)
        axes.text(number, -1, name, ha="center", va="bottom", fontsize=8, weight="bold")
    axes.set(xlim=(-0.5, depth + 0.5), ylim=(height - 0.4, -1.2))
    axes.axis("off")
    return figure
