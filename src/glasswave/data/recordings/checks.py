"""Mistakes in a dataset that would make its scores meaningless."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from glasswave.data.recordings.spans import Span
from glasswave.errors import GlasswaveError, listing, warn

FINGERPRINT_SAMPLES = 128
# Saving in another format changes samples by rounding; different recordings differ by about 1.4 on this scale.
SAME_WITHIN = 0.05


def check_no_overlap(name: str, spans: list[Span]) -> None:
    for earlier, later in pairwise(sorted(spans)):
        if later.start_s < earlier.end_s - 1e-6:
            raise GlasswaveError(
                f"{name} is listed twice from {later.start_s:g} s on. List each part of a recording once, with "
                "start_s and end_s that do not overlap."
            )


def excerpted_rows(count: int) -> np.ndarray:
    return np.array([0, count // 2, count - 1])


def excerpt(x: np.ndarray) -> np.ndarray:
    return x[:, :4, :FINGERPRINT_SAMPLES].astype(float)


def check_no_duplicates(recordings: dict[str, tuple[int, np.ndarray]]) -> None:
    """Each has its number of windows and their excerpt. Equally long ones are compared, allowing for rounding."""
    by_length = defaultdict(list)
    for name, (count, _) in recordings.items():
        by_length[count].append(name)
    for names in by_length.values():
        prints = np.array([np.diff(recordings[name][1]).ravel() for name in names])
        energy = np.square(prints).sum(1)
        for first in range(0, len(names), 1024):
            rows = slice(first, first + 1024)
            close = energy[rows, None] + energy - 2 * prints[rows] @ prints.T < SAME_WITHIN**2 * energy
            for a, b in np.argwhere(np.triu(close, first + 1))[:1]:
                raise GlasswaveError(
                    f"{names[first + a]} and {names[b]} hold the same recording, which could be both trained and "
                    "tested on. Remove one of them."
                )


def _plain_spelling(name: str) -> str:
    """Return a name in lower case and letters of ordinary width, and without dots other than a decimal point."""
    plain = unicodedata.normalize("NFKC", name).casefold()
    plain = re.sub(r"(?<=\d)\.0+$", "", plain)
    return re.sub(r"(?<!\d)\.|\.(?!\d)|。", "", plain)


def warn_of_near_twins(kind: str, names: Iterable[str]) -> None:
    spellings = defaultdict(list)
    for name in sorted(set(names)):
        spellings[_plain_spelling(name)].append(name)
    for twins in (found for found in spellings.values() if len(found) > 1):
        only_case = len({name.casefold() for name in twins}) == 1
        difference = "in case" if only_case else "by a dot, or in the width or case of letters"
        warn(f"The {kind} {listing(map(repr, twins))} differ only {difference}, and count as different ones.")
