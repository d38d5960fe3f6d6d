"""The annotations of a dataset that could be classes."""

from glasswave.data.recognition.vocabulary import is_bad, is_housekeeping
from glasswave.io.recording import Annotation

# BrainVision gives a point in time the length of one sample.
MARKER_S = 0.02

# Each recording's subject and annotations.
Marks = list[tuple[str, list[Annotation]]]


def usable(marks: list[Annotation]) -> list[Annotation]:
    return [mark for mark in marks if not is_bad(mark.description) and not is_housekeeping(mark.description)]
