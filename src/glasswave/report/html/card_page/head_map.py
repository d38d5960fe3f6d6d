"""A small map of the scalp that marks the channels which a line reads."""

from typing import NamedTuple

import numpy as np

from glasswave.features.base import Layout
from glasswave.models.head import Description
from glasswave.report.html.card_page.marks import shortened
from glasswave.report.plots.scalp import channel_places, channel_shares

# The radius of the circle through Fpz, T7 and Oz, in SVG units.
HEAD_RADIUS = 56
# Electrodes on the face and the neck are drawn no further out than this, in units of that radius.
MAX_DISTANCE = 1.35
# More names than this would cover each other.
MAX_LABELS = 21
MIN_DOT_RADIUS = 2


class Electrode(NamedTuple):
    """A channel's dot on the map. `read` says whether the line reads the channel; `label` is empty if none is shown."""

    name: str
    label: str
    x: float
    y: float
    radius: float
    read: bool


def electrodes(column: Description, layout: Layout) -> list[Electrode]:
    """Return a dot for each channel that has a known place. Its area is the channel's share of the feature `column`.

    The list is empty if none of the channels that the feature reads has a known place.
    """
    places = channel_places(layout)
    shares = {name: share for name, share in channel_shares(column).items() if name in places and share > 0}
    if not shares:
        return []
    max_share = max(shares.values())
    show_labels = len(shares) <= MAX_LABELS
    max_radius = 5.5 if show_labels else 3.5
    dots = []
    for name, place in places.items():
        distance = float(np.linalg.norm(place))
        x, y = place * MAX_DISTANCE / max(MAX_DISTANCE, distance)
        radius = max_radius * (shares.get(name, 0) / max_share) ** 0.5
        is_read = name in shares
        dot = Electrode(
            name=name,
            label=shortened(name, 12) if show_labels and is_read else "",
            x=round(HEAD_RADIUS * float(x), 1),
            y=round(-HEAD_RADIUS * float(y), 1),
            radius=round(max(MIN_DOT_RADIUS, radius), 1),
            read=is_read,
        )
        dots.append(dot)
    return dots
