"""`polynomials`: a network of two-input polynomials under a linear readout."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from torch import Tensor

from glasswave.models.head import Description, Head
from glasswave.report.kinds.base import Finding, Kind, Statement
from glasswave.report.plots.diagrams import MAX_HEIGHT, Point, box, link
from glasswave.report.plots.figures import canvas, class_colour, wrapped
from glasswave.report.text.numbers import figure, quantity


def _input_symbols(model: Description) -> dict[int, str]:
    """Numbered in the order of first use."""
    used = (s["feature"] for polynomial in model["polynomials"] for s in polynomial["inputs"] if "feature" in s)
    return {feature: f"x{number}" for number, feature in enumerate(dict.fromkeys(used), 1)}


def _sum_text(constant: float, terms: list[tuple[float, str]]) -> str:
    return figure(constant, 4) + "".join(f" {'−' if w < 0 else '+'} {figure(abs(w), 4)}·{name}" for w, name in terms)


def _polynomial(model: Description, number: int) -> Statement:
    polynomial, symbols = model["polynomials"][number], _input_symbols(model)
    a, b = (symbols[s["feature"]] if "feature" in s else f"y{s['polynomial'] + 1}" for s in polynomial["inputs"])
    constant, *weights = polynomial["weights"]
    text = f"y{number + 1} = {_sum_text(constant, list(zip(weights, [a, b, f'{a}·{b}'], strict=True)))}"
    features = [source["feature"] for source in polynomial["inputs"] if "feature" in source]
    tests = [(feature, f"{symbols[feature]}: {model['features'][feature]['name']}") for feature in features]
    feeds = dict(zip(model["outputs"], model["readout"], strict=True))
    return Statement(text, tests, feeds.get(number, [0.0] * len(model["classes"])))


def _diagram(model: Description) -> Figure:
    symbols = _input_symbols(model)
    plot, axes = canvas(10, min(MAX_HEIGHT, 1 + 0.34 * len(symbols)))
    inputs = {feature: (0.0, float(row)) for row, feature in enumerate(symbols)}
    for feature, place in inputs.items():
        box(axes, place, f"{symbols[feature]}: {wrapped(model['features'][feature]['name'], 62)}", "grey", "right")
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
            link(axes, source, places[-1])
        if number in model["outputs"]:
            label = int(np.argmax(model["readout"][model["outputs"].index(number)]))
            box(axes, places[-1], f"y{number + 1} → {wrapped(model['classes'][label], 16)}", class_colour(label))
        else:
            box(axes, places[-1], f"y{number + 1}")
    axes.set(xlim=(-0.05, max(taken) + 0.5), ylim=(max(y for _, y in [*places, *inputs.values()]) + 0.6, -0.6))
    axes.axis("off")
    return plot


class Polynomials(Kind):
    def statements(self) -> list[Statement]:
        return [_polynomial(self.model, number) for number in range(len(self.model["polynomials"]))]

    def reading(self) -> list[str]:
        model = self.model
        lines, entries = [], {entry["feature"]: entry for entry in model["inputs"]}
        for index, symbol in _input_symbols(model).items():
            entry, feature = entries[index], model["features"][index]
            name = f"log10 of {feature['name']}" if entry["scale"] == "log10" else feature["name"]
            bounds = f"{quantity(entry['low'], feature['unit'])} to {quantity(entry['high'], feature['unit'])}"
            lines.append(f"{symbol} = {name}, held within {bounds}")
        low, high = model["output_bounds"]
        lines.append(f"Every y is held within {figure(low)} to {figure(high)}.")
        for k, name in enumerate(model["classes"]):
            terms = [(row[k], f"y{y + 1}") for y, row in zip(model["outputs"], model["readout"], strict=True) if row[k]]
            lines.append(f"score of {name} = {_sum_text(model['bias'][k], terms)}")
        return [*lines, "The probabilities are the softmax of the scores."]

    def figures(self) -> Iterator[tuple[str, Figure]]:
        yield "The network, from the features on the left to the outputs on the right.", _diagram(self.model)

    def evidence(self, head: Head, values: Tensor, label: int) -> list[Finding]:
        outputs = head.activations(values)[0].tolist()
        return [
            self.finding(f"Polynomial {number}", f"gives {figure(output)}", statement, values)
            for number, (statement, output) in enumerate(zip(self.statements(), outputs, strict=True), 1)
        ]
