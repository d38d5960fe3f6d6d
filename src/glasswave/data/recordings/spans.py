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
    """A time of a recording that has one label. `end_s` is infinite if the label holds to the recording's end."""

    start_s: float
    end_s: float
    label: str


@dataclass(frozen=True)
class Labelling:
    """The rules that turn annotations into classes and spans.

    Attributes:
        labels: Lists the texts to keep, or maps each class to its texts. With None, every text is a class.
        background: The class of the time that has no label in use. With None, that time is left out.
        marker_s: How long a marker without a duration holds: in seconds, or until the "next" marker.
        window_s: The length of a window.
        tmin: Seconds from a marker to its first window.
        per_cue: Whether every marker in use starts a trial of at most `marker_s` seconds, as in `predict`.
        ends_at_any_marker: Whether markers that are not in use end such a trial too, as with `marker_s="next"`.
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
        """Return the class of each text that `labels` asks for."""
        if not isinstance(self.labels, dict):
            return {text: text for text in self.labels or ()}
        classes = {}
        for name, texts in self.labels.items():
            for text in [texts] if isinstance(texts, str) else texts:
                classes[text] = name
        return classes

    def class_of(self, text: str) -> str | None:
        """Return the class of an annotation's text, or None if the text is not in use."""
        if self.labels is None:
            return None if is_missing(text) else text
        parts = [text]
        if not is_missing(text):
            # BrainVision markers come as type/description and NSRR's as name|code, and one part will do.
            parts += [text.partition("/")[2], *text.split("|")]
        spellings = [_comparable(part) for part in parts]
        for asked, name in self.texts().items():
            if _comparable(asked) in spellings:
                return name
        return None

    def is_bad(self, text: str) -> bool:
        """Return whether a text marks time as unusable, as MNE's BAD_ does, and was not asked for as a class."""
        return bool(_BAD.match(text)) and not (self.labels and self.class_of(text))

    def kept(self, annotations: list[Annotation]) -> list[Annotation]:
        """Return the annotations in use, sorted and without repeats, each with its class as its description."""
        texts = {mark.description for mark in annotations}
        classes = {text: self.class_of(text) for text in texts if not self.is_bad(text)}
        if self.labels is None:
            annotations = [mark for mark in annotations if not isinstance(mark, Detail)]
            classes[NO_EVENT] = self.background or NO_EVENT
        in_use = set()
        for onset, duration, text in annotations:
            if name := classes.get(text):
                in_use.add(Annotation(onset, duration, name))
        return sorted(in_use)


def _comparable(text: str) -> str:
    """Return a label's text without its channel, its spaces and its case."""
    return "".join(without_channel(text).split()).casefold()


def sole_class(spans: Iterable[Span], background: str | None) -> tuple[list[Span], float]:
    """Return the spans in which exactly one class holds, and the number of seconds in which classes overlap.

    Adjoining spans of one class are joined. Time outside all `spans` gets the class `background`, if there is one.
    A span with an empty label only keeps the background out.
    """
    # At each time, how many spans of each class open (+) or close (-).
    changes: dict[float, Counter[str]] = defaultdict(Counter)
    for start, end, name in spans:
        changes[round(start, TIME_DIGITS)][name] += 1
        changes[round(end, TIME_DIGITS)][name] -= 1

    found: list[Span] = []
    open_spans: Counter[str] = Counter()
    overlap_s = 0.0
    for start, end in pairwise(sorted({0.0, math.inf, *changes})):
        open_spans += changes[start]  # Also drops the classes whose count falls to zero.
        classes = [name for name in open_spans if name]
        if len(classes) > 1 and end < math.inf:
            overlap_s += end - start
        if len(classes) == 1:
            label = classes[0]
        elif background and not open_spans:
            label = background
        else:
            continue
        if found and found[-1].end_s == start and found[-1].label == label:
            found[-1] = found[-1]._replace(end_s=end)
        else:
            found.append(Span(start, end, label))
    return found, overlap_s


def covered_time(spans: Iterable[Span]) -> list[Span]:
    """Return the time that any of the spans covers, whatever their labels, as sorted spans that do not overlap."""
    covered, _ = sole_class((span._replace(label="any") for span in spans), background=None)
    return covered
