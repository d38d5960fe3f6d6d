"""Which seconds of a recording carry which label."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

from glasswave.errors import listing, warn
from glasswave.io.labels.request import NO_EVENT, Detail
from glasswave.io.labels.texts import CHANNEL_LINK, is_missing, without_channel
from glasswave.io.recording import Annotation

# Annotation times are rounded; closer than this, two are one.
TIME_DIGITS = 4
# bad, BAD_blink, Bad Interval, badBlink and BrainVision's Comment/bad; not badminton.
_BAD = re.compile(r"\s*(Comment/\s*)?((?i:bad(?![^\W\d_])|bad(blink|seg|epoch|trial))|[Bb]ad[A-Z]|BAD[a-z])")


class Span(NamedTuple):
    start_s: float
    end_s: float
    label: str


@dataclass(frozen=True)
class Labelling:
    """`labels` lists the texts to keep, or maps each class to its texts; without it, every text is a class.

    With `per_cue`, every marker in use starts a trial of its own, as in `predict`, of at most `marker_s` seconds.
    With `ends_at_any_marker`, markers that are not in use end it too, as they do where `marker_s` is `next`.
    """

    labels: list[str] | dict[str, str | list[str]] | None
    background: str | None
    marker_s: float | Literal["next"]
    window_s: float = 0.0
    tmin: float | None = None
    per_cue: bool = False
    ends_at_any_marker: bool = False

    def __post_init__(self) -> None:
        if linked := [text for text in self.texts() if CHANNEL_LINK in text]:
            warn(f"The labels {listing(linked)} stand for their event on any channel. Drop the part from @@ on.")

    def texts(self) -> dict[str, str]:
        """The class of each text that was asked for."""
        table = self.labels if isinstance(self.labels, dict) else {text: text for text in self.labels or ()}
        return {text: name for name, some in table.items() for text in ([some] if isinstance(some, str) else some)}

    def class_of(self, text: str) -> str | None:
        if self.labels is None:
            return None if is_missing(text) else text
        # BrainVision markers come as type/description and NSRR's as name|code, and one part will do.
        parts = [text] if is_missing(text) else [text, text.partition("/")[2], *text.split("|")]
        spellings = [_squeezed(part) for part in parts]
        return next((name for asked, name in self.texts().items() if _squeezed(asked) in spellings), None)

    def is_bad(self, text: str) -> bool:
        """MNE's mark for what must not be used, unless it was asked for as a class."""
        return bool(_BAD.match(text)) and not (self.labels and self.class_of(text))

    def kept(self, annotations: list[Annotation]) -> list[Annotation]:
        """The annotations that are in use, in order and without repeats, each with its class for a description."""
        classes = {text: self.class_of(text) for text in {a.description for a in annotations} if not self.is_bad(text)}
        if self.labels is None:
            annotations = [a for a in annotations if not isinstance(a, Detail)]
            classes[NO_EVENT] = self.background or NO_EVENT
        return sorted({Annotation(*a[:2], name) for a in annotations if (name := classes.get(a.description))})


def _squeezed(text: str) -> str:
    return "".join(without_channel(text).split()).casefold()


def sole_class(spans: Iterable[Span], background: str | None) -> tuple[list[Span], float]:
    """The times with exactly one class, joined where they adjoin; and the seconds at which classes overlap.

    A span without a label only keeps the background out.
    """
    changes: dict[float, Counter[str]] = defaultdict(Counter)
    for start, end, name in spans:
        changes[round(start, TIME_DIGITS)][name] += 1
        changes[round(end, TIME_DIGITS)][name] -= 1
    found: list[Span] = []
    active, contested = Counter[str](), 0.0
    for start, end in pairwise(sorted({0.0, math.inf, *changes})):
        active += changes[start]
        names = [name for name in active if name]
        label = names[0] if len(names) == 1 else None if active else background
        contested += end - start if len(names) > 1 and end < math.inf else 0.0
        if label and found and found[-1][1:] == (start, label):
            found[-1] = Span(found[-1].start_s, end, label)
        elif label:
            found.append(Span(start, end, label))
    return found, contested
