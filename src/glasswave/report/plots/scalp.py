"""A map of the head with the channels that a model reads."""

from collections import defaultdict

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from glasswave.features.base import Layout
from glasswave.features.extractors.clinical_plus.evoked import is_less_average
from glasswave.io.channels.scalp_positions import standard_positions
from glasswave.models.head import Description
from glasswave.report.kinds.registry import kind_of
from glasswave.report.plots.figures import INK, canvas, styled

# On a cap with more channels, names would cover each other: only those that the model reads most are named.
DENSE_CAP_CHANNELS = 100
MAX_LABELS_ON_DENSE_CAP = 12


def channel_places(layout: Layout) -> dict[str, np.ndarray]:
    """Return the place on the map of each channel that has one. A bipolar channel sits between its two electrodes."""
    places = {}
    for name, site in zip(layout.channels, layout.channel_sites(), strict=True):
        electrodes = site.name.split("-")
        if site.position:
            places[name] = np.array(site.position)
        elif site.name and all(electrode in standard_positions() for electrode in electrodes):
            places[name] = np.mean([standard_positions()[electrode] for electrode in electrodes], axis=0)
    return places


def channel_shares(feature: Description) -> dict[str, float]:
    """Return the share of a feature that comes from each channel. A component's shares are its squared loadings."""
    if feature["loadings"]:
        sources = [(loading["channels"], loading["weight"] ** 2) for loading in feature["loadings"]]
    elif is_less_average(feature.get("measure", ""), feature["name"]):
        # The other channels are only its reference.
        sources = [(feature["channels"][:1], 1.0)]
    else:
        sources = [(feature["channels"], 1.0)]
    shares: dict[str, float] = defaultdict(float)
    for channels, share in sources:
        for channel in channels:
            shares[channel] += share / len(channels)
    return shares


def _channel_use(model: Description) -> dict[str, float]:
    """Return how much the model uses each channel, summed over its features."""
    use: dict[str, float] = defaultdict(float)
    for index, feature_use in kind_of(model).feature_use().items():
        for channel, share in channel_shares(model["features"][index]).items():
            use[channel] += feature_use * share
    return use


@styled()
def scalp_figure(model: Description, layout: Layout) -> Figure | None:
    """Draw the channels on the head, sized by how much the model uses them. Return None if none has a known place."""
    places = channel_places(layout)
    if not places:
        return None
    use = _channel_use(model)
    max_use = max(use.values(), default=1)
    labelled = list(places)
    if len(places) > DENSE_CAP_CHANNELS:
        labelled = sorted(use, key=lambda name: -use[name])[:MAX_LABELS_ON_DENSE_CAP]

    figure, axes = canvas(2.8, 2.8)
    axes.add_patch(Circle((0, 0), 1.25, fill=False, color="grey"))
    axes.plot([-0.12, 0, 0.12], [1.245, 1.4, 1.245], color="grey", linewidth=1)  # The nose.
    for name, (x, y) in places.items():
        share = use.get(name, 0) / max_use
        axes.scatter(x, y, 12 + 150 * share, INK if share else "white", edgecolors=INK, alpha=0.8)
        if name in labelled:
            below_dot = (0, -7 - 5 * share**0.5)
            axes.annotate(name, (x, y), below_dot, textcoords="offset points", ha="center", va="center", fontsize=7)
    outermost = float(np.abs(list(places.values())).max())
    limit = max(1.5, 0.1 + outermost)
    axes.set(xlim=(-limit, limit), ylim=(-limit, limit), aspect="equal")
    axes.axis("off")
    return figure
