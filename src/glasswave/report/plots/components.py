"""What the principal components that a model reads are made of, whatever its kind."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from glasswave.models.head import Description
from glasswave.report.kinds.base import Kind
from glasswave.report.plots.panels import MAX_PANELS, panel_grid

LISTED_LOADINGS = 4


def component_lines(kind: Kind) -> list[str]:
    lines = []
    for feature in (kind.model["features"][index] for index in sorted(kind.feature_use())):
        if loadings := sorted(feature["loadings"], key=lambda loading: -abs(loading["weight"]))[:LISTED_LOADINGS]:
            parts = ", ".join(f"{loading['name']} ({loading['weight']:+.2f})" for loading in loadings)
            lines.append(f"{feature['name']} loads most on: {parts}")
    return lines


def _loadings(components: list[Description]) -> Figure:
    figure, panels = panel_grid(len(components))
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


def component_figures(kind: Kind) -> Iterator[tuple[str, Figure]]:
    used = [kind.model["features"][index] for index in sorted(list(kind.feature_use())[:MAX_PANELS])]
    if components := [feature for feature in used if feature["loadings"]]:
        yield "What each component is made of, with a curve for each channel.", _loadings(components)
