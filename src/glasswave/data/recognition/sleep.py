"""Proposing the classes and the window length for sleep stages."""

from collections import defaultdict
from itertools import pairwise

from glasswave.data.recognition.proposal import Proposal
from glasswave.data.recognition.vocabulary import MARKER_S, Marks, are_surely_stages, stage_texts, usable
from glasswave.data.recordings.spans import Labelling, Span, sole_class
from glasswave.errors import listing

# The scoring epoch of the AASM's manual, and an older one.
EPOCH_S = 30
OLDER_EPOCH_S = 20


def suggest_stages(proposal: Proposal, marks: Marks, subjects_by_text: dict[str, set[str]]) -> bool:
    """Propose the sleep stages as classes, and return whether the annotations are sleep stages."""
    stages = stage_texts(set(subjects_by_text))
    texts = _all_texts(stages)
    hypnograms = []
    for _, annotations in marks:
        hypnograms.append(sorted(mark for mark in annotations if mark.description in texts))
    lengths = [mark.duration for hypnogram in hypnograms for mark in hypnogram if mark.duration > MARKER_S]
    are_markers = not lengths
    if are_markers:
        lengths = [second.onset - first.onset for hypnogram in hypnograms for first, second in pairwise(hypnogram)]
    epoch_s = scoring_epoch(lengths)
    # S1 and S2 could as well be stimuli; stages come in long epochs.
    last_whole_epochs = epoch_s is not None and not are_markers
    if len(stages) < 2 or not (are_surely_stages(texts) or proposal.get("stage_s") or last_whole_epochs):
        return False
    _suggest_labels(proposal, stages, subjects_by_text)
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


def _all_texts(stages: dict[str, list[str]]) -> set[str]:
    return {text for texts in stages.values() for text in texts}


def _rare_stages(stages: dict[str, list[str]], subjects_by_text: dict[str, set[str]]) -> list[str]:
    """Return the stages that fewer than two subjects have."""
    rare = []
    for stage, texts in stages.items():
        subjects = {subject for text in texts for subject in subjects_by_text[text]}
        if len(subjects) < 2:
            rare.append(stage)
    return rare


def _suggest_labels(proposal: Proposal, stages: dict[str, list[str]], subjects_by_text: dict[str, set[str]]) -> None:
    """Propose `data.labels` from each stage's texts. Stages that only one subject has are merged or left aside."""
    other_texts = sorted(subjects_by_text.keys() - _all_texts(stages))
    remark = "The classes are the sleep stages, with any stage 4 in N3."
    rare = _rare_stages(stages, subjects_by_text)
    if len(rare) < len(stages) and any(stage.startswith("N") for stage in rare):
        remark = f"Only one person has {listing(rare)}, so N1 to N3 are one class."
        nrem_texts = []
        for stage in ("N1", "N2", "N3", "NREM"):
            nrem_texts += stages.pop(stage, [])
        stages["NREM"] = nrem_texts
        rare = _rare_stages(stages, subjects_by_text)
    if rare and len(stages) - len(rare) > 1:
        remark += f" Left aside, as one person's only: {listing(rare)}."
        stages = {stage: texts for stage, texts in stages.items() if stage not in rare}
    if other_texts:
        remark += f" Left aside, as no stage: {listing(other_texts)}."
    proposal.suggest(remark, labels=stages)


def _longest_shared_runs(marks: Marks, labelling: Labelling) -> dict[str, float]:
    """Return for each stage the seconds that two subjects have of it on end, or one subject if no other has it."""
    longest_s: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for subject, annotations in marks:
        spans = (Span(onset, onset + duration, stage) for onset, duration, stage in labelling.kept(usable(annotations)))
        for start_s, end_s, stage in sole_class(spans, None)[0]:
            longest_s[stage][subject] = max(longest_s[stage][subject], end_s - start_s)
    shared_s = {}
    for stage, by_subject in longest_s.items():
        two_longest = sorted(by_subject.values())[-2:]
        shared_s[stage] = min(two_longest) + 1e-6
    return shared_s


def stage_window(proposal: Proposal, marks: Marks) -> float:
    """Return the window length for sleep stages, in seconds.

    It is 30 s, unless the stages were scored in 20 s, or many never last that long. If only a few stages are too
    brief, labels without them are proposed.
    """
    if proposal.get("stage_s") == OLDER_EPOCH_S:
        return OLDER_EPOCH_S
    labels = proposal.get("labels")
    run_s = _longest_shared_runs(marks, Labelling(labels, None, "next"))
    brief = sorted(stage for stage in run_s if run_s[stage] < EPOCH_S)
    if not brief:
        return EPOCH_S
    if "labels" not in proposal.given and len(brief) < len(run_s) / 2:
        kept = sorted(run_s.keys() - brief)
        remark = f"Left aside, as fewer than two people have {EPOCH_S} s of it on end: {listing(brief)}."
        proposal.suggest(remark, labels={stage: labels[stage] for stage in kept} if isinstance(labels, dict) else kept)
        return EPOCH_S
    proposal.remarks.append(f"The windows are short, as {listing(brief)} rarely lasts {EPOCH_S} s.")
    shortest_s = min(run_s.values())
    return next((length for length in (OLDER_EPOCH_S, 10, 5, 4, 2) if length <= shortest_s), 1)
