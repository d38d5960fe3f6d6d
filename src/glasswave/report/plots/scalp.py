"""A map of the head with the channels that a model reads."""

from collections import defaultdict

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from glasswave.features.base import Layout
from glasswave.io.channels.scalp_positions import standard_positions
from glasswave.models.head import Description
from glasswave.report.kinds.registry import kind_of
from glasswave.report.plots.figures import INK, canvas, styled

# With more channels, names would cover each other: only those that the model reads most are named.
MAX_LABELS, DENSE_CAP = 12, 100


def channel_places(layout: Layout) -> dict[str, np.ndarray]:
    """Return the place on the map of each channel that has one. A bipolar channel sits between its two electrodes."""
    places = {}
    for name, site in zip(layout.channels, layout.channel_sites(), strict=True):
        electrodes = site.name.split("-")
        if site.position:
            places[name] = np.array(site.position)
        elif site.name and all(part in standard_positions() for part in electrodes):
            places[name] = np.mean([standard_positions()[part] for part in electrodes], axis=0)
    return places


def channel_shares(feature: Description) -> dict[str, float]:
    """How much of a feature comes from each channel."""
    shares: dict[str, float] = defaultdict(float)
    parts = [(p["channels"], p["weight"] ** 2) for p in feature["loadings"]] or [(feature["channels"], 1.0)]
    for channels, share in parts:
        for channel in channels:
            shares[channel] += share / len(channels)
    return shares


def channel_use(model: Description) -> dict[str, float]:
    use: dict[str, float] = defaultdict(float)
    for index, amount in kind_of(model).feature_use().items():
        for channel, share in channel_shares(model["features"][index]).items():
            use[channel] += amount * share
    return use


@styled()
def scalp_figure(model: Description, layout: Layout) -> Figure | None:
    """None where no channel has a known place."""
    if not (placed := channel_places(layout)):
        return None
    use = channel_use(model)
    named = sorted(use, key=lambda name: -use[name])[:MAX_LABELS] if len(placed) > DENSE_CAP else list(placed)
    reach = max(1.5, 0.1 + float(np.abs(list(placed.values())).max()))
    figure, axes = canvas(2.8, 2.8)
    axes.add_patch(Circle((0, 0), 1.25, fill=False, color="grey"))
    axes.plot([-0.12, 0, 0.12], [1.245, 1.4, 1.245], color="grey", linewidth=1)
    for name, (x, y) in placed.items():
        share = use.get(name, 0) / max(use.values(), default=1)
        axes.scatter(x, y, 12 + 150 * share, INK if share else "white", edgecolors=INK, alpha=0.8)
        offset = (0, -7 - 5 * share**0.5)
        if name in named:
            axes.annotate(name, (x, y), offset, textcoords="offset points", ha="center", va="center", fontsize=7)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axes.axis("off")
    return figure
