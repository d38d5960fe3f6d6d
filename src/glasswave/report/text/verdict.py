"""A run's answer for a whole recording, in words."""

from typing import NamedTuple

import numpy as np

from glasswave.evaluation.events.postprocessor import EventPostprocessor
from glasswave.evaluation.timeline import WindowAnswers
from glasswave.evaluation.verdicts import tied
from glasswave.report.text.events import answer_counts, timeline_words
from glasswave.report.text.numbers import counted, percent


class Verdict(NamedTuple):
    """The answer for one recording.

    Attributes:
        answer: A class, a tie between classes, or a summary of the trials or of the time in each class.
        probability: The mean probability of that class, or of each tied class. A summary has none.
        support: What the answer rests on, such as the number of windows that agree.
    """

    answer: str
    probability: float | None = None
    support: str = ""


def tie_words(probabilities: np.ndarray, classes: list[str]) -> str:
    """Return "tie between A and B" where several classes share the highest probability, and else an empty text."""
    names = [name for name, is_tied in zip(classes, tied(probabilities), strict=True) if is_tied]
    if not names:
        return ""
    return f"tie between {', '.join(names[:-1])} and {names[-1]}"


def verdict_of(labelled: WindowAnswers, classes: list[str], postprocessor: EventPostprocessor | None) -> Verdict:
    """Sum up the model's answers along one recording.

    A run with a `postprocessor` has labels that change within a recording, so it gets a summary in place of one class.
    """
    mean_probabilities, likeliest = labelled.verdict()
    predicted = labelled.decisions.predicted
    all_windows = counted(len(predicted), "window")
    if likeliest < 0:
        return Verdict("no verdict; the model abstains on every window")
    if postprocessor and labelled.cues is not None:
        counts = ", ".join(f"{name} {count}" for name, count in answer_counts(predicted, classes))
        return Verdict(f"{all_windows} at cues: {counts}")
    if postprocessor:
        # A mean over the recording would drown a seizure in the hours around it.
        return Verdict(timeline_words(labelled, classes, postprocessor))
    probability = float(mean_probabilities[likeliest])
    tie = tie_words(mean_probabilities, classes)
    if tie:
        return Verdict(tie, probability, f"{percent(probability)} each; {all_windows}")
    agreeing = f"{np.count_nonzero(predicted == likeliest)} of {len(predicted)} windows"
    return Verdict(classes[likeliest], probability, f"mean probability {percent(probability)}; {agreeing}")


def verdict_line(path: object, verdict: Verdict, doubtful: bool) -> str:
    """Return the line that `glasswave predict` prints for the recording at `path`."""
    line = f"{path}: {verdict.answer}"
    if verdict.support:
        line += f" ({verdict.support})"
    if doubtful:
        line += "; doubtful, as the recording is unlike the training data"
    return line
