"""Where on the scalp a line reads."""

from typing import NamedTuple

import numpy as np

from glasswave.features.base import Layout
from glasswave.models.head import Description
from glasswave.report.html.card_page.marks import shortened
from glasswave.report.plots.scalp import channel_places, channel_shares

# The radius of the line through Fpz, T7 and Oz.
RADIUS = 56
# Electrodes on the face and the neck are drawn no further out than this, in units of that radius.
RIM = 1.35
# More names than this would cover each other.
MAX_LABELS = 21


class Electrode(NamedTuple):
    name: str
    label: str
    x: float
    y: float
    radius: float
    read: bool


def electrodes(column: Description, layout: Layout) -> list[Electrode]:
    """Empty where none of the channels read has a known place. A dot's area is its channel's share."""
    places, shares = channel_places(layout), channel_shares(column)
    read = {name: share for name, share in shares.items() if name in places and share > 0}
    if not read:
        return []
    places = {name: place * RIM / max(RIM, float(np.linalg.norm(place))) for name, place in places.items()}
    named, largest = (True, 5.5) if len(read) <= MAX_LABELS else (False, 3.5)
    return [
        Electrode(
            name,
            shortened(name, 12) if named and name in read else "",
            round(RADIUS * float(x), 1),
            round(-RADIUS * float(y), 1),
            round(max(2, largest * (read.get(name, 0) / max(read.values())) ** 0.5), 1),
            name in read,
        )
        for name, (x, y) in places.items()
    ]
