"""Checks for mistakes in a dataset that would make its scores meaningless."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from glasswave.data.recordings.spans import Span
from glasswave.errors import GlasswaveError, listing, warn

EXCERPT_CHANNELS = 4
EXCERPT_SAMPLES = 128
# Bounds the size of the table of distances.
RECORDINGS_PER_BATCH = 1024
# Saving in another format changes samples by rounding; different recordings differ by about 1.4 on this scale.
MAX_DUPLICATE_DISTANCE = 0.05


def check_no_overlap(name: str, spans: list[Span]) -> None:
    """Refuse a recording whose entries overlap. `spans` are the labelled times of all its entries."""
    for earlier, later in pairwise(sorted(spans)):
        if later.start_s < earlier.end_s - 1e-6:
            raise GlasswaveError(
                f"{name} is listed twice from {later.start_s:g} s on. List each part of a recording once, with "
                "start_s and end_s that do not overlap."
            )


def excerpted_rows(count: int) -> np.ndarray:
    """Return which of a recording's `count` windows go into its excerpt: the first, the middle and the last."""
    return np.array([0, count // 2, count - 1])


def excerpt(x: np.ndarray) -> np.ndarray:
    """Return the first channels and samples of `(windows, channels, samples)`, by which recordings are compared."""
    return x[:, :EXCERPT_CHANNELS, :EXCERPT_SAMPLES].astype(float)


def check_no_duplicates(recordings: dict[str, tuple[int, np.ndarray]]) -> None:
    """Refuse two recordings that are the same but for rounding.

    `recordings` maps each name to its number of windows and its excerpt. Only equally long recordings are compared.
    """
    names_by_length = defaultdict(list)
    excerpts = {}
    for name, (count, samples) in recordings.items():
        names_by_length[count].append(name)
        excerpts[name] = samples
    for names in names_by_length.values():
        # Differences between samples do not depend on an offset.
        slopes = np.array([np.diff(excerpts[name]).ravel() for name in names])  # (recordings, values)
        energy = np.square(slopes).sum(1)
        for first in range(0, len(names), RECORDINGS_PER_BATCH):
            rows = slice(first, first + RECORDINGS_PER_BATCH)
            squared_distance = energy[rows, None] + energy - 2 * slopes[rows] @ slopes.T  # (batch, recordings)
            is_close = squared_distance < MAX_DUPLICATE_DISTANCE**2 * energy
            # Compare each recording only with the later ones.
            duplicates = np.argwhere(np.triu(is_close, first + 1))
            if len(duplicates):
                row, column = duplicates[0]
                raise GlasswaveError(
                    f"{names[first + row]} and {names[column]} hold the same recording, which could be both trained "
                    "and tested on. Remove one of them."
                )


def _plain_spelling(name: str) -> str:
    """Return a name in lower case and letters of ordinary width, and without dots other than a decimal point."""
    plain = unicodedata.normalize("NFKC", name).casefold()
    plain = re.sub(r"(?<=\d)\.0+$", "", plain)
    return re.sub(r"(?<!\d)\.|\.(?!\d)|。", "", plain)


def warn_of_near_twins(kind: str, names: Iterable[str]) -> None:
    """Warn of names that look like two spellings of one. `kind` says what they name: "labels" or "subjects"."""
    spellings = defaultdict(list)
    for name in sorted(set(names)):
        spellings[_plain_spelling(name)].append(name)
    for twins in spellings.values():
        if len(twins) == 1:
            continue
        only_case = len({name.casefold() for name in twins}) == 1
        difference = "in case" if only_case else "by a dot, or in the width or case of letters"
        warn(f"The {kind} {listing(map(repr, twins))} differ only {difference}, and count as different ones.")
