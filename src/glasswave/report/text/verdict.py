"""A run's answer for a whole recording, in words."""

from typing import NamedTuple

import numpy as np

from glasswave.evaluation.card_verdict import CardSum
from glasswave.evaluation.events.postprocessor import EventPostprocessor
from glasswave.evaluation.timeline import WindowAnswers
from glasswave.evaluation.verdicts import tied
from glasswave.report.kinds.card.chances import probability_text
from glasswave.report.text.events import answer_counts, timeline_words
from glasswave.report.text.numbers import counted, percent


class Verdict(NamedTuple):
    """The answer for one recording.

    Attributes:
        answer: A class, a tie between classes, or a summary of the trials or of the time in each class.
        probability: The probability of that class, or of each tied class. A summary has none.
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
    probabilities, likeliest = labelled.verdict()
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
    if labelled.card_sum is not None:
        return _card_verdict(labelled.card_sum, classes, n_windows=int(np.sum(labelled.fault == "")))
    probability = float(probabilities[likeliest])
    tie = tie_words(probabilities, classes)
    if tie:
        return Verdict(tie, probability, f"{percent(probability)} each; {all_windows}")
    agreeing = f"{np.count_nonzero(predicted == likeliest)} of {len(predicted)} windows"
    return Verdict(classes[likeliest], probability, f"mean probability {percent(probability)}; {agreeing}")


def _card_verdict(card_sum: CardSum, classes: list[str], n_windows: int) -> Verdict:
    """Return the verdict of a card's one sum. A tie goes to the first class, as on the card and in the scores."""
    likeliest = int(card_sum.probabilities.argmax())
    probability = float(card_sum.probabilities[likeliest])
    chance = f"probability {probability_text(probability)}"
    tie = tie_words(card_sum.probabilities, classes)
    if not len(card_sum.medians):
        return Verdict(tie or classes[likeliest], probability, f"{chance}, as for any recording: the card is empty")
    support = f"{chance}, from the card on the medians of {counted(n_windows, 'window')}"
    if tie:
        support += f"; a {tie}, which goes to the first"
    return Verdict(classes[likeliest], probability, support)


def verdict_line(path: object, verdict: Verdict, doubtful: bool) -> str:
    """Return the line that `glasswave predict` prints for the recording at `path`."""
    line = f"{path}: {verdict.answer}"
    if verdict.support:
        line += f" ({verdict.support})"
    if doubtful:
        line += "; doubtful, as the recording is unlike the training data"
    return line
