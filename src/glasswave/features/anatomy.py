"""Grouping channels into scalp regions and into left-right pairs, and finding the rearmost ones."""

import re
from collections.abc import Sequence

import numpy as np

from glasswave.features.base import Site

# T5 and T6 arrive here as P7 and P8.
_LOBES = {
    "frontal": r"(fp|af|f)(z|\d+)",
    "central": r"(fc|c|cp)(z|\d+)",
    "temporal": r"(ft|t|tp)\d+|p([7-9]|10)",
    "posterior": r"p(z|[1-6])|(po|o|i)(z|\d+)",
}
_SIDES = {"left": r"\D+\d?[13579]", "right": r"\D+\d?[02468]"}
# On the map of the head, where 0.1 is about 1.5 cm: how far the midline reaches to each side, and how far an electrode
# may lie from its partner's mirror image.
MIDLINE_REACH = 0.05
MIRROR_TOLERANCE = 0.1
# The row from FC5 to FC6 lies just behind this, and is the last that counts as central.
CENTRAL_FRONT = 0.33
# The rows of the 10-10 system, from the back of the head to its front.
_ROWS = ("o|i", "po", "p", "cp|tp", "c|t", "fc|ft", "f", "af", "fp")


def _named_region(site: Site, patterns: dict[str, str]) -> str | None:
    """Return the first region whose pattern matches the site's name, or None."""
    first_electrode = site.name.partition("-")[0]
    return next((region for region, pattern in patterns.items() if re.fullmatch(pattern, first_electrode)), None)


def _lobe(site: Site) -> str | None:
    """Return the lobe that a site lies over, or None if it is unknown."""
    lobe = _named_region(site, _LOBES)
    if lobe == "central" and site.position and site.position[1] > CENTRAL_FRONT:
        return "frontal"
    return lobe


def _side(site: Site) -> str | None:
    """Return "left" or "right", or None for a site that is on the midline or unknown."""
    if site.position is None:
        return _named_region(site, _SIDES)
    x = site.position[0]
    if abs(x) <= MIDLINE_REACH:
        return None
    return "left" if x < 0 else "right"


def regions(sites: Sequence[Site]) -> dict[str, list[int]]:
    """Return the channels of each lobe and each side of the head.

    A region is left out if it has under two channels, all channels, or the same channels as an earlier region. A
    bipolar channel counts by its first electrode.
    """
    memberships = [(_lobe(site), _side(site)) for site in sites]
    found: dict[str, list[int]] = {}
    for region in (*_LOBES, *_SIDES):
        members = [index for index, lobe_and_side in enumerate(memberships) if region in lobe_and_side]
        if 1 < len(members) < len(sites) and members not in found.values():
            found[region] = members
    return found


def _distance_from_back(site: Site) -> tuple[int, float] | None:
    """Return a site's row, counted from the back, and how far to the side it lies. None if it is unknown.

    A bipolar channel counts by its rearmost electrode.
    """
    places = []
    for electrode in site.name.split("-"):
        for row, letters in enumerate(_ROWS):
            if match := re.fullmatch(rf"(?:{letters})(z|\d+)h?", electrode):
                steps_from_midline = 0 if match[1] == "z" else (int(match[1]) + 1) // 2
                places.append((row, abs(site.position[0]) if site.position else steps_from_midline))
    return min(places, default=None)


def posterior_channels(sites: Sequence[Site], count: int) -> list[int]:
    """Return up to `count` channels in their own order: the rearmost, and within a row those nearest the midline.

    Where too few sites are known, the rest are spread evenly over the other channels, as neighbours in a file tend to
    be neighbours on the head.
    """
    distances = {index: distance for index, site in enumerate(sites) if (distance := _distance_from_back(site))}
    chosen = sorted(distances, key=distances.__getitem__)[:count]
    unknown = [index for index in range(len(sites)) if index not in distances]
    n_lacking = min(count - len(chosen), len(unknown))
    chosen += [unknown[round(position)] for position in np.linspace(0, len(unknown) - 1, n_lacking)]
    return sorted(chosen)


def mirrored_pairs(sites: Sequence[Site]) -> list[tuple[int, int]]:
    """Return the left and the right channel of each pair: F3 with F4, and Fp1-F7 with Fp2-F8."""
    return sorted(_pairs_by_name(sites) + _pairs_by_position(sites))


def _pairs_by_name(sites: Sequence[Site]) -> list[tuple[int, int]]:
    """Pair the channels without a position by their 10-10 names, where odd numbers are left and even ones right."""
    names = ["" if site.position else site.name for site in sites]
    pairs = []
    for left, name in enumerate(names):
        right_name = re.sub(r"\d*[13579]\b", lambda odd: str(int(odd[0]) + 1), name)
        if right_name != name and right_name in names:
            pairs.append((left, names.index(right_name)))
    return pairs


def _pairs_by_position(sites: Sequence[Site]) -> list[tuple[int, int]]:
    """Pair the electrodes that are each nearest to the other's mirror image."""
    left = [index for index, site in enumerate(sites) if site.position and _side(site) == "left"]
    right = [index for index, site in enumerate(sites) if site.position and _side(site) == "right"]
    if not (left and right):
        return []
    mirror_images = np.array([sites[index].position for index in left]) * [-1, 1]
    right_positions = np.array([sites[index].position for index in right])
    distances = np.linalg.norm(mirror_images[:, None] - right_positions, axis=2)  # (left, right)
    partners = distances.argmin(1)
    is_mutual = distances.argmin(0)[partners] == np.arange(len(left))
    is_close = distances.min(1) <= MIRROR_TOLERANCE
    return [(left[row], right[partners[row]]) for row in np.flatnonzero(is_mutual & is_close)]
