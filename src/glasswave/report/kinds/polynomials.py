"""The kind `polynomials`: a network of two-input polynomials under a linear readout.

In the text, the features that the network reads are x1, x2, … and the polynomials' outputs are y1, y2, ….
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from torch import Tensor

from glasswave.models.head import Description, Head
from glasswave.report.kinds.base import Finding, Kind, Statement
from glasswave.report.plots.diagrams import MAX_HEIGHT_INCHES, Point, box, link
from glasswave.report.plots.figures import canvas, class_colour, wrapped
from glasswave.report.text.numbers import figure, quantity


class Polynomials(Kind):
    """Renders a polynomial network as equations and a diagram."""

    def statements(self) -> list[Statement]:
        symbols = _feature_symbols(self.model)
        return [_polynomial_statement(self.model, index, symbols) for index in range(len(self.model["polynomials"]))]

    def reading(self) -> list[str]:
        low, high = self.model["output_bounds"]
        return [
            *_input_definitions(self.model),
            f"Every y is held within {figure(low)} to {figure(high)}.",
            *_score_equations(self.model),
            "The probabilities are the softmax of the scores.",
        ]

    def figures(self) -> Iterator[tuple[str, Figure]]:
        yield "The network, from the features on the left to the outputs on the right.", _diagram(self.model)

    def evidence(self, head: Head, values: Tensor, label: int) -> list[Finding]:
        """Return every polynomial with its output on this window, in the network's order."""
        outputs = head.activations(values)[0].tolist()
        return [
            self.finding(f"Polynomial {number}", f"gives {figure(output)}", statement, values)
            for number, (statement, output) in enumerate(zip(self.statements(), outputs, strict=True), 1)
        ]


def _feature_symbols(model: Description) -> dict[int, str]:
    """Return the symbol of each feature that the network reads, numbered in the order of first use."""
    symbols: dict[int, str] = {}
    for polynomial in model["polynomials"]:
        for source in polynomial["inputs"]:
            if "feature" in source:
                symbols.setdefault(source["feature"], f"x{len(symbols) + 1}")
    return symbols


def _sum_text(constant: float, terms: list[tuple[float, str]]) -> str:
    """Return a sum such as "0.5 + 2·x1 − 3·x2". Each term is a weight and a symbol."""
    text = figure(constant, 4)
    for weight, symbol in terms:
        sign = "−" if weight < 0 else "+"
        text += f" {sign} {figure(abs(weight), 4)}·{symbol}"
    return text


def _polynomial_statement(model: Description, index: int, symbols: dict[int, str]) -> Statement:
    """Return the equation of the polynomial at `index`."""
    polynomial = model["polynomials"][index]
    input_symbols = []
    features_read = []
    for source in polynomial["inputs"]:
        if "feature" in source:
            feature = source["feature"]
            input_symbols.append(symbols[feature])
            features_read.append((feature, f"{symbols[feature]}: {model['features'][feature]['name']}"))
        else:
            input_symbols.append(f"y{source['polynomial'] + 1}")
    first, second = input_symbols
    constant, *weights = polynomial["weights"]
    terms = list(zip(weights, [first, second, f"{first}·{second}"], strict=True))
    readout = dict(zip(model["outputs"], model["readout"], strict=True))
    class_weights = readout.get(index, [0.0] * len(model["classes"]))
    return Statement(f"y{index + 1} = {_sum_text(constant, terms)}", features_read, class_weights)


def _input_definitions(model: Description) -> list[str]:
    """Return a line for each x, with its feature and the range to which it is clipped."""
    inputs = {entry["feature"]: entry for entry in model["inputs"]}
    lines = []
    for index, symbol in _feature_symbols(model).items():
        entry = inputs[index]
        feature = model["features"][index]
        name = f"log10 of {feature['name']}" if entry["scale"] == "log10" else feature["name"]
        low = quantity(entry["low"], feature["unit"])
        high = quantity(entry["high"], feature["unit"])
        lines.append(f"{symbol} = {name}, held within {low} to {high}")
    return lines


def _score_equations(model: Description) -> list[str]:
    """Return a line for each class, with its score as a weighted sum of the ys."""
    readout = list(zip(model["outputs"], model["readout"], strict=True))
    lines = []
    for label, name in enumerate(model["classes"]):
        terms = [(weights[label], f"y{output + 1}") for output, weights in readout if weights[label]]
        lines.append(f"score of {name} = {_sum_text(model['bias'][label], terms)}")
    return lines


def _diagram(model: Description) -> Figure:
    """Draw the network. A box's place is its layer and its row, and the features are layer 0."""
    symbols = _feature_symbols(model)
    plot, axes = canvas(10, min(MAX_HEIGHT_INCHES, 1 + 0.34 * len(symbols)))
    feature_places = {feature: (0.0, float(row)) for row, feature in enumerate(symbols)}
    for feature, place in feature_places.items():
        name = wrapped(model["features"][feature]["name"], 62)
        box(axes, place, f"{symbols[feature]}: {name}", "grey", "right")

    polynomial_places: list[Point] = []
    taken_rows: dict[int, list[float]] = defaultdict(list)
    for index, polynomial in enumerate(model["polynomials"]):
        sources = [
            feature_places[source["feature"]] if "feature" in source else polynomial_places[source["polynomial"]]
            for source in polynomial["inputs"]
        ]
        # A polynomial stands right of its inputs and between them, or lower where another box is in the way.
        layer = int(max(x for x, _ in sources)) + 1
        row = float(np.mean([y for _, y in sources]))
        while any(abs(row - taken) < 0.8 for taken in taken_rows[layer]):
            row += 0.4
        taken_rows[layer].append(row)
        place = (layer, row)
        polynomial_places.append(place)
        for source in sources:
            link(axes, source, place)
        if index in model["outputs"]:
            class_weights = model["readout"][model["outputs"].index(index)]
            label = int(np.argmax(class_weights))
            box(axes, place, f"y{index + 1} → {wrapped(model['classes'][label], 16)}", class_colour(label))
        else:
            box(axes, place, f"y{index + 1}")

    last_layer = max(taken_rows)
    last_row = max(y for _, y in [*polynomial_places, *feature_places.values()])
    axes.set(xlim=(-0.05, last_layer + 0.5), ylim=(last_row + 0.6, -0.6))
    axes.axis("off")
    return plot
