"""What the text of a label may be besides a class: a missing value, a sleep stage, or an event on one channel."""

import re
from collections.abc import Iterable

from glasswave.io.recording import Annotation

# MNE writes an annotation on one channel to EDF+ as seizure@@C3.
CHANNEL_LINK = "@@"
# What NumPy, pandas, R, BIDS and spreadsheets write in an empty cell. `none` and `null` are common names of classes.
_MISSING = re.compile(r"(?i:nan|#?n/a|<na>)|NA")
_STAGE = re.compile(
    r"(sleep[ _-])?(stage[ _]?)?(-?\d(\.0+)?|[ns][1-4]|n?rem ?[1-4]?|a?wake|[wrm?]|mt)( sleep)?(\|\d)?", re.IGNORECASE
)


def is_missing(text: str) -> bool:
    """Return whether the text is a program's way to write a missing value, such as NaN or n/a."""
    return bool(_MISSING.fullmatch(text.strip()))


def is_sleep_stage(text: str) -> bool:
    """Return whether the text could name a sleep stage, as `N2`, `Sleep stage W` or a bare digit do."""
    return bool(_STAGE.fullmatch(text))


def without_channel(text: str) -> str:
    """Return `seizure` for `seizure@@C3`, and any other text as it is."""
    event, _, channel = text.partition(CHANNEL_LINK)
    return event.rstrip() if event.strip() and channel else text


def merged_over_channels(annotations: Iterable[Annotation]) -> list[Annotation]:
    """Return the annotations without their links to channels. An event that is on several channels comes once."""
    annotations = list(annotations)
    seen = {mark for mark in annotations if CHANNEL_LINK not in mark.description}
    merged = []
    for mark in annotations:
        event = mark._replace(description=without_channel(mark.description))
        if event == mark or event not in seen:
            merged.append(event)
        seen.add(event)
    return merged
