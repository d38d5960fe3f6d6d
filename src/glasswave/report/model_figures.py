"""Curves that explain a model: membership functions, loadings and importance."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from glasswave.report.diagrams import network_figure, tree_figure
from glasswave.report.figures import INK, canvas, class_colour, styled, wrapped
from glasswave.report.statements import Description, feature_use

MAX_PANELS = 12


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    columns = min(3, count)
    rows = -(-count // columns)
    figure = Figure((3.2 * columns, 2.1 * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, number + 1) for number in range(count)]


def _compressed(value: float, scale: str) -> float:
    return float(np.log10(value)) if scale == "log10" else value


def _feature_axis(axes: Axes, feature: Description, grid: np.ndarray, scale: str) -> np.ndarray:
    """Label the axis, and return the grid in physical units."""
    axes.set_xlabel(wrapped(feature["name"] + (f" ({feature['unit']})" if feature["unit"] else ""), 42))
    if scale != "log10":
        return grid
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(StrMethodFormatter("{x:g}") if np.ptp(grid) < 1 else NullFormatter())
    return 10**grid


def _rule_memberships(model: Description) -> Figure:
    sets = defaultdict(list)
    for rule in model["rules"]:
        for condition in rule["conditions"]:
            sets[condition["feature"]].append((condition, rule["class"]))
    figure, panels = _panels(min(MAX_PANELS, len(sets)))
    legend = {}
    for axes, (feature, members) in zip(panels, sorted(sets.items()), strict=False):
        scale = members[0][0]["scale"]
        centres = np.array([_compressed(condition["centre"], scale) for condition, _ in members])
        reach = 1.5 * np.median([condition["width"] for condition, _ in members])
        grid = np.linspace(centres.min() - reach, centres.max() + reach, 200)
        x = _feature_axis(axes, model["features"][feature], grid, scale)
        for centre, (condition, label) in zip(centres, members, strict=True):
            z = (grid - centre) / condition["width"]
            z = {"Z": np.maximum(z, 0), "radial": np.abs(z), "S": np.maximum(-z, 0)}[condition["form"]]
            degree = np.exp(-(z**2)) if model["shape"] == "gaussian" else np.maximum(0, 1 - z)
            (legend[label],) = axes.plot(x, degree, color=class_colour(label))
    names = [f" {model['classes'][label]}" for label in legend]
    figure.legend(legend.values(), names, loc="outside upper center", ncols=min(5, len(names)), frameon=False)
    return figure


def _tree_memberships(model: Description) -> Figure:
    figure, panels = _panels(min(MAX_PANELS, len(model["levels"])))
    for axes, level in zip(panels, model["levels"], strict=False):
        centres = np.array([_compressed(centre, level["scale"]) for centre in level["centres"]])
        grid = np.array([centres[0] - np.ptp(centres) / 3, *centres, centres[-1] + np.ptp(centres) / 3])
        x = _feature_axis(axes, model["features"][level["feature"]], grid, level["scale"])
        for number, (corners, term) in enumerate(zip(np.eye(len(centres)), level["terms"], strict=True)):
            axes.plot(x, np.interp(grid, centres, corners), color=INK)
            axes.text(x[number + 1], 1.04, term, ha="center", fontsize=8)
        axes.set_ylim(0, 1.18)
    return figure


def _loadings(components: list[Description]) -> Figure:
    figure, panels = _panels(len(components))
    for axes, component in zip(panels, components, strict=True):
        curves = defaultdict(list)
        for loading in component["loadings"]:
            curves[tuple(loading["channels"])].append((np.mean(loading["band_hz"] or [0]), loading["weight"]))
        for points in curves.values():
            hz, weight = np.array(sorted(points)).T
            axes.plot(hz, weight, "-" if len(set(hz)) == len(hz) else ".", linewidth=1)
        axes.axhline(0, color="grey", linewidth=0.5)
        axes.set(title=component["name"], xlabel="Hz", ylabel="loading")
    return figure


def _importance(model: Description) -> Figure:
    ranked = list(feature_use(model).items())[:15]
    figure, axes = canvas(8, 0.8 + 0.25 * len(ranked))
    axes.barh(range(len(ranked)), [100 * share for _, share in ranked], color=INK)
    axes.set_yticks(range(len(ranked)), [wrapped(model["features"][feature]["name"], 70) for feature, _ in ranked])
    axes.invert_yaxis()
    axes.set_xlabel("share of the model's sensitivity (%)")
    return figure


def _figures(model: Description) -> Iterator[tuple[str, Figure]]:
    if model["kind"] == "polynomials":
        yield "The network, from the features on the left to the outputs on the right.", network_figure(model)
    if model["kind"] == "fuzzy":
        yield "Membership functions, coloured by the class of their rule.", _rule_memberships(model)
    if model["kind"] == "tree":
        yield "The tree. Each node shows its frequency, its likeliest class and the confidence.", tree_figure(model)
        yield "Membership functions of the tree's levels.", _tree_memberships(model)
    if model["kind"] == "importance":
        yield "The features that matter most.", _importance(model)
    used = [model["features"][index] for index in sorted(list(feature_use(model))[:MAX_PANELS])]
    if components := [feature for feature in used if feature["loadings"]]:
        yield "What each component is made of, with a curve for each channel.", _loadings(components)


@styled()
def model_figures(model: Description) -> list[tuple[str, Figure]]:
    """Captions and figures."""
    return list(_figures(model))
