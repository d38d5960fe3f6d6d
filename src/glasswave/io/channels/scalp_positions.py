"""Electrodes on a map of the head seen from above: x to the right, y to the nose, and Fpz, T7 and Oz at radius 1."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from glasswave.io.channels.names import canonical, is_electrode
from glasswave.io.recording import Position

# MNE's head coordinates start between the ears, this many metres below the centre of a usual head.
CENTRE_HEIGHT = 0.04
# Fewer electrodes do not show where the head's centre is.
MIN_FITTED = 16
# An electrode that is further from every 10-10 site lies on the face or the neck.
MAX_SITE_DISTANCE = 0.25


def position_in_mne(channel: Mapping[str, Any]) -> Position | None:
    """Return the position of an entry of MNE's `info["chs"]`, if it has one."""
    location = channel["loc"][:3]
    x, y, z = location
    if not (np.isfinite(location).all() and location.any()):
        return None
    return float(x), float(y), float(z - CENTRE_HEIGHT)


def _from_above(points: np.ndarray) -> np.ndarray:
    """Map `(electrodes, 3)` to `(electrodes, 2)`, with the angle from the vertex as the radius, and 90° as 1."""
    sideways = np.linalg.norm(points[:, :2], axis=1, keepdims=True)
    angle = np.arctan2(sideways, points[:, 2:])
    return points[:, :2] / np.maximum(sideways, 1e-9) * angle / (np.pi / 2)


def _centre(points: np.ndarray) -> np.ndarray:
    """Return the centre of the sphere that fits best, or the origin if the electrodes cover too little of the head."""
    radius = np.median(np.linalg.norm(points, axis=1))
    if len(points) < MIN_FITTED or np.ptp(points, axis=0).min() < 0.7 * radius:
        return np.zeros(3)
    design = np.column_stack([2 * points, np.ones(len(points))])
    return np.linalg.lstsq(design, np.square(points).sum(1), rcond=None)[0][:3]


def on_map(positions: Mapping[str, Position]) -> dict[str, np.ndarray]:
    """Return where one head's electrodes lie on the map. A flat drawing of a cap gives none."""
    points = np.array(list(positions.values())).reshape(-1, 3)
    if not len(points) or (len(points) > 4 and np.ptp(points[:, 2]) == 0):
        return {}
    return dict(zip(positions, _from_above(points - _centre(points)), strict=True))


def _montage(name: str) -> dict[str, Any]:
    """Return the 3-D positions of one of MNE's montages, by electrode."""
    import mne

    return mne.channels.make_standard_montage(name).get_positions()["ch_pos"]


@cache
def cap_positions(montage: str) -> dict[str, np.ndarray]:
    """Return the electrodes of one of MNE's montages, by their names in lower case."""
    positions = {name.casefold(): xyz for name, xyz in _montage(montage).items()}
    # The last electrode of a HydroCel net is called E129 or E257 as well as Cz.
    if "cz" in positions:
        positions[f"e{len(positions)}"] = positions["cz"]
    return on_map(positions)


@cache
def standard_positions() -> dict[str, np.ndarray]:
    """Return the electrodes of the 10-05 system, by their canonical names."""
    import mne

    builtin = mne.channels.get_builtin_montages()
    montage = next(name for name in ("spherical_1005", "standard_1005") if name in builtin)
    places = {canonical(name): xyz for name, xyz in _montage(montage).items()}
    centre = (places["t9"] + places["t10"]) / 2
    flat = dict(zip(places, _from_above(np.array(list(places.values())) - centre), strict=True))
    return {name: xy / np.linalg.norm(flat["t7"]) for name, xy in flat.items()}


@cache
def _ten_ten_sites() -> tuple[list[str], np.ndarray]:
    """Return the names of the 10-10 sites, and their places on the map as `(sites, 2)`."""
    names = [name for name in standard_positions() if is_electrode(name)]
    return names, np.array([standard_positions()[name] for name in names])


def nearest_site(place: np.ndarray) -> str:
    """Return the 10-10 site that is nearest to a place on the map, or "" if none is near."""
    names, places = _ten_ten_sites()
    distances = np.linalg.norm(places - place, axis=1)
    return names[distances.argmin()] if distances.min() <= MAX_SITE_DISTANCE else ""
