"""From the annotations of a dataset to its classes and a window length."""

import re
from bisect import bisect_right
from collections import defaultdict
from itertools import pairwise
from statistics import median

from glasswave.data.recognition.marks import MARKER_S, Marks, usable
from glasswave.data.recognition.proposal import Proposal
from glasswave.data.recognition.sleep import EPOCH_S, scoring_epoch, stage_window, suggest_stages
from glasswave.data.recognition.vocabulary import are_surely_stages, is_bad, seizure_texts
from glasswave.data.recordings.spans import Labelling
from glasswave.errors import listing
from glasswave.io.recording import Annotation

WINDOWS_S = (4, 2, 1, 0.5, 0.25)
# Markers that follow each other faster than this are taken for stimuli, whose responses need the window below.
FAST_MARKERS_S = 2
EVOKED_TMIN_S = -0.1
EVOKED_WINDOW_S = 0.8


def suggest_classes(proposal: Proposal, marks: Marks) -> bool:
    """Whether they are sleep stages or seizures."""
    people: dict[str, set[str]] = defaultdict(set)
    for subject, some in marks:
        for mark in usable(some):
            people[mark.description].add(subject)
    lasting = [mark for _, some in marks for mark in usable(some) if mark.duration > MARKER_S]
    if suggest_stages(proposal, marks, people):
        return True
    if seizures := seizure_texts({mark.description for mark in lasting}):
        remark = "Every kind of seizure is one class, and all other time is background."
        proposal.suggest(remark, labels={"seizure": seizures}, background="background")
        suggest_window(proposal, [median(mark.duration for mark in lasting if mark.description in seizures)])
        return True
    _suggest_events(proposal, marks, people)
    return False


def _suggest_events(proposal: Proposal, marks: Marks, people: dict[str, set[str]]) -> None:
    shared = [text for text in sorted(people) if len(people[text]) > 1]
    kept = shared if len(shared) > 1 else sorted(people)
    every = {mark.description for _, some in marks for mark in some if not is_bad(mark.description)}
    if kept and (others := sorted(every - set(kept))):
        proposal.suggest(f"Left aside, as no class or as one person's only: {listing(others)}.", labels=kept)
    if len(kept) == 1:
        proposal.suggest(f"Only {kept[0]} is marked, so all other time is background.", background="background")
    lengths_s = [mark.duration for _, some in marks for mark in usable(some)]
    # Stages that are given as numbers show only by their lengths.
    epoch_s = scoring_epoch(lengths_s) if len(kept) > 2 and all(re.fullmatch(r"-?\d", text) for text in kept) else None
    if proposal.get("stage_s") or epoch_s:
        if "labels" not in proposal.given:
            proposal.remarks.append(
                "The classes seem to be codes of sleep stages, which labs use differently. "
                "Name and join them as in 'data.labels={wake:[0],light:[1,2]}'."
            )
        if proposal.get("window_s") is None:
            proposal.suggest(window_s=epoch_s or stage_window(proposal, marks))
    elif "window_s" not in proposal.options:
        labelling = Labelling(proposal.get("labels"), None, "next")
        suggest_window(proposal, _room(marks, labelling))
        _suggest_tmin(proposal, [labelling.kept(usable(some)) for _, some in marks])


def _suggest_tmin(proposal: Proposal, events: list[list[Annotation]]) -> None:
    """Say where the windows start, if the events of every recording are markers without a duration."""
    if proposal.get("marker_s") or any(mark.duration > MARKER_S for some in events for mark in some):
        return
    gaps_s = [second.onset - first.onset for some in events for first, second in pairwise(some)]
    gaps_s = [gap for gap in gaps_s if gap > MARKER_S]
    if gaps_s and median(gaps_s) < FAST_MARKERS_S and not {"tmin", "window_s"} & proposal.given.keys():
        remark = (
            f"The markers are about {median(gaps_s):.2g} s apart, like stimuli, so each window is cut for an evoked "
            "response, and starts just before its marker. data.tmin and data.window_s change that."
        )
        proposal.suggest(remark, window_s=EVOKED_WINDOW_S, tmin=EVOKED_TMIN_S)
    elif any(events):
        remark = (
            "Each marker starts one window. If the task begins later, set data.tmin to the delay in seconds; "
            "if a marker starts a state that lasts until the next one, add data.marker_s=next."
        )
        proposal.suggest(remark, tmin=0)


def _room(marks: Marks, labelling: Labelling) -> list[float]:
    """For each class, the usual length of its events; and the longest window that two people still have of it."""
    lengths: dict[str, list[float]] = defaultdict(list)
    longest: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for subject, some in marks:
        chosen = [(name, mark) for mark in usable(some) if (name := labelling.class_of(mark.description))]
        onsets, bad = sorted(mark.onset for _, mark in chosen), [mark for mark in some if is_bad(mark.description)]
        for name, mark in chosen:
            if mark.duration > MARKER_S:
                lengths[name].append(mark.duration)
                if longest[name][subject] < WINDOWS_S[0]:
                    longest[name][subject] = max(longest[name][subject], _longest_window(mark, bad))
            elif (after := bisect_right(onsets, mark.onset)) < len(onsets):
                # A marker's window should end before the next marker.
                lengths[name].append(onsets[after] - mark.onset)
    seconds = [sorted(each.values())[-2] for each in longest.values() if len(each) > 1]
    return [*map(median, lengths.values()), *filter(None, seconds)]


def _longest_window(mark: Annotation, bad: list[Annotation]) -> float:
    for length in WINDOWS_S:
        starts = (mark.onset + length * number for number in range(int(min(mark.duration / length + 1e-6, 1000))))
        if any(all(start + length <= b.onset or start >= b.onset + b.duration for b in bad) for start in starts):
            return length
    return 0.0


def suggest_window_for_labels(proposal: Proposal, labels: set[str], lengths_s: list[float]) -> None:
    """Propose the window for labels that hold for whole recordings, or for parts of these lengths."""
    if are_surely_stages(labels) and median(lengths_s) >= EPOCH_S - 1e-6:
        proposal.suggest("The classes are sleep stages, so a window is a scoring epoch.", window_s=EPOCH_S)
    else:
        suggest_window(proposal, lengths_s)


def suggest_window(proposal: Proposal, lengths_s: list[float]) -> None:
    """The longest usual window that fits into each of these."""
    shortest = min(lengths_s, default=WINDOWS_S[0])
    proposal.suggest(window_s=next((s for s in WINDOWS_S if s <= shortest + 1e-6), WINDOWS_S[-1]))
