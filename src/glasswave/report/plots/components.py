"""The loadings of the principal components that a model reads."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from glasswave.models.head import Description
from glasswave.report.kinds.base import Kind
from glasswave.report.plots.panels import MAX_PANELS, panel_grid


def component_figures(kind: Kind) -> Iterator[tuple[str, Figure]]:
    """Yield one caption and figure if any of the model's most used features are principal components."""
    most_used = list(kind.feature_use())[:MAX_PANELS]
    features = [kind.model["features"][index] for index in sorted(most_used)]
    components = [feature for feature in features if feature["loadings"]]
    if components:
        yield "What each component is made of, with a curve for each channel.", _loadings_figure(components)


def _loadings_figure(components: list[Description]) -> Figure:
    """Draw a panel for each component, with each channel's loadings over frequency."""
    figure, panels = panel_grid(len(components))
    for axes, component in zip(panels, components, strict=True):
        curves = defaultdict(list)
        for loading in component["loadings"]:
            centre_hz = np.mean(loading["band_hz"] or [0])
            curves[tuple(loading["channels"])].append((centre_hz, loading["weight"]))
        for points in curves.values():
            hz, weights = np.array(sorted(points)).T
            # Several loadings at one frequency make no curve, so they are drawn as dots.
            style = "-" if len(set(hz)) == len(hz) else "."
            axes.plot(hz, weights, style, linewidth=1)
        axes.axhline(0, color="grey", linewidth=0.5)
        axes.set(title=component["name"], xlabel="Hz", ylabel="loading")
    return figure
