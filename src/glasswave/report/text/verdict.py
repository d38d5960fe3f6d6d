"""A run's answer for a whole recording, in words."""

from typing import NamedTuple

import numpy as np

from glasswave.evaluation.events.postprocessor import EventPostprocessor
from glasswave.evaluation.timeline import Labelled
from glasswave.evaluation.verdicts import tied
from glasswave.report.text.events import timeline_words
from glasswave.report.text.numbers import counted, percent


class Verdict(NamedTuple):
    """The `answer` is a class, a tie, or an account of the trials or times. Only the first two have a `probability`."""

    answer: str
    probability: float | None = None
    support: str = ""


def tie_words(probabilities: np.ndarray, classes: list[str]) -> str:
    """Return "tie between A and B" where several classes share the highest probability, and else an empty text."""
    names = [name for name, shares in zip(classes, tied(probabilities), strict=True) if shares]
    return f"tie between {', '.join(names[:-1])} and {names[-1]}" if names else ""


def verdict_of(labelled: Labelled, classes: list[str], postprocessor: EventPostprocessor | None) -> Verdict:
    shares, likeliest = labelled.verdict()
    predicted = labelled.decisions.predicted
    if likeliest < 0:
        return Verdict("no verdict; the model abstains on every window")
    if postprocessor and labelled.cues is not None:
        counts = np.bincount(predicted % (len(classes) + 1), minlength=len(classes) + 1).tolist()
        each = [f"{name} {count}" for name, count in zip([*classes, "no answer"], counts, strict=True) if count]
        return Verdict(f"{counted(len(predicted), 'window')} at cues: {', '.join(each)}")
    if postprocessor:
        # A mean over the recording would drown a seizure in the hours around it.
        return Verdict(timeline_words(labelled, classes, postprocessor))
    probability = float(shares[likeliest])
    if tie := tie_words(shares, classes):
        return Verdict(tie, probability, f"{percent(probability)} each; {counted(len(predicted), 'window')}")
    agreeing = f"{np.count_nonzero(predicted == likeliest)} of {len(predicted)} windows"
    return Verdict(classes[likeliest], probability, f"mean probability {percent(probability)}; {agreeing}")


def verdict_line(path: object, verdict: Verdict, doubtful: bool) -> str:
    support = f" ({verdict.support})" if verdict.support else ""
    doubt = "; doubtful, as the recording is unlike the training data" if doubtful else ""
    return f"{path}: {verdict.answer}{support}{doubt}"
