"""The classes and the window length for sleep stages."""

from collections import defaultdict
from itertools import pairwise

from glasswave.data.recognition.marks import MARKER_S, Marks, usable
from glasswave.data.recognition.proposal import Proposal
from glasswave.data.recognition.vocabulary import are_surely_stages, stage_texts
from glasswave.data.recordings.spans import Labelling, Span, sole_class
from glasswave.errors import listing

# The scoring epoch of the AASM's manual, and an older one.
EPOCH_S = 30
OLDER_EPOCH_S = 20


def suggest_stages(proposal: Proposal, marks: Marks, people: dict[str, set[str]]) -> bool:
    """Propose the stages as classes, and return whether the marks are stages. `people` has each text's subjects."""
    stages = stage_texts(set(people))
    texts = {text for some in stages.values() for text in some}
    scored = [sorted(mark for mark in some if mark.description in texts) for _, some in marks]
    lengths = [mark.duration for some in scored for mark in some if mark.duration > MARKER_S]
    are_markers = not lengths
    if are_markers:
        lengths = [second.onset - first.onset for some in scored for first, second in pairwise(some)]
    epoch_s = scoring_epoch(lengths)
    # S1 and S2 could as well be stimuli; stages come in long epochs.
    if len(stages) < 2 or not (are_surely_stages(texts) or proposal.get("stage_s") or (epoch_s and not are_markers)):
        return False
    _suggest_labels(proposal, stages, people)
    if are_markers:
        epoch_s = epoch_s or EPOCH_S
        if any(round(length) > epoch_s for length in lengths):
            proposal.suggest("Each stage lasts until the next marker.", marker_s="next")
    if proposal.get("window_s") is None:
        proposal.suggest(window_s=epoch_s or stage_window(proposal, marks))
    return True


def scoring_epoch(lengths_s: list[float]) -> int | None:
    """Return the epoch length of which most of these lengths are multiples."""
    seconds = [round(length) for length in lengths_s]
    for epoch_s in (EPOCH_S, OLDER_EPOCH_S):
        if sum(length > 0 and length % epoch_s == 0 for length in seconds) > len(seconds) / 2:
            return epoch_s
    return None


def _suggest_labels(proposal: Proposal, stages: dict[str, list[str]], people: dict[str, set[str]]) -> None:
    def rare() -> list[str]:
        return [name for name, some in stages.items() if len(set().union(*(people[text] for text in some))) < 2]

    others = sorted(people.keys() - {text for some in stages.values() for text in some})
    remark = "The classes are the sleep stages, with any stage 4 in N3."
    if len(rare()) < len(stages) and any(name.startswith("N") for name in rare()):
        remark = f"Only one person has {listing(rare())}, so N1 to N3 are one class."
        stages["NREM"] = [text for name in ("N1", "N2", "N3", "NREM") for text in stages.pop(name, [])]
    if rare() and len(stages) - len(rare()) > 1:
        remark += f" Left aside, as one person's only: {listing(rare())}."
        stages = {name: some for name, some in stages.items() if name not in rare()}
    if others:
        remark += f" Left aside, as no stage: {listing(others)}."
    proposal.suggest(remark, labels=stages)


def stage_window(proposal: Proposal, marks: Marks) -> float:
    """Return 30 s, unless the stages were scored in 20 s, or many never last that long. A few such are left aside."""
    stage_s = proposal.get("stage_s")
    if stage_s == OLDER_EPOCH_S:
        return OLDER_EPOCH_S
    labelling = Labelling(proposal.get("labels"), None, "next")
    longest_s: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for subject, some in marks:
        spans = (Span(onset, onset + duration, name) for onset, duration, name in labelling.kept(usable(some)))
        for start_s, end_s, name in sole_class(spans, None)[0]:
            longest_s[name][subject] = max(longest_s[name][subject], end_s - start_s)
    # The longest window that two people still have of each stage.
    room_s = {name: min(sorted(each.values())[-2:]) + 1e-6 for name, each in longest_s.items()}
    brief = sorted(name for name in room_s if room_s[name] < EPOCH_S)
    if not brief:
        return EPOCH_S
    if "labels" not in proposal.given and len(brief) < len(room_s) / 2:
        labels = proposal.get("labels")
        kept = sorted(room_s.keys() - brief)
        remark = f"Left aside, as fewer than two people have {EPOCH_S} s of it on end: {listing(brief)}."
        proposal.suggest(remark, labels={name: labels[name] for name in kept} if isinstance(labels, dict) else kept)
        return EPOCH_S
    proposal.remarks.append(f"The windows are short, as {listing(brief)} rarely lasts {EPOCH_S} s.")
    return next((length for length in (OLDER_EPOCH_S, 10, 5, 4, 2) if length <= min(room_s.values())), 1)
