"""Proposing the classes and a window length from a dataset's annotations."""

import re
from bisect import bisect_right
from collections import defaultdict
from itertools import pairwise
from statistics import median

from glasswave.data.recognition.proposal import Proposal
from glasswave.data.recognition.sleep import EPOCH_S, scoring_epoch, stage_window, suggest_stages
from glasswave.data.recognition.vocabulary import MARKER_S, Marks, are_surely_stages, is_bad, seizure_texts, usable
from glasswave.data.recordings.spans import Labelling
from glasswave.errors import listing
from glasswave.io.recording import Annotation

# The window lengths that may be proposed, the longest first.
WINDOWS_S = (4, 2, 1, 0.5, 0.25)
# Markers that follow each other faster than this are taken for stimuli, whose responses need the window below.
FAST_MARKERS_S = 2
EVOKED_TMIN_S = -0.1
EVOKED_WINDOW_S = 0.8


def suggest_classes(proposal: Proposal, marks: Marks) -> bool:
    """Propose the classes and the window, and return whether the annotations are sleep stages or seizures."""
    subjects_by_text: dict[str, set[str]] = defaultdict(set)
    lasting = []
    for subject, annotations in marks:
        for mark in usable(annotations):
            subjects_by_text[mark.description].add(subject)
            if mark.duration > MARKER_S:
                lasting.append(mark)
    if suggest_stages(proposal, marks, subjects_by_text):
        return True
    if seizures := seizure_texts({mark.description for mark in lasting}):
        remark = "Every kind of seizure is one class, and all other time is background."
        proposal.suggest(remark, labels={"seizure": seizures}, background="background")
        usual_seizure_s = median(mark.duration for mark in lasting if mark.description in seizures)
        suggest_window(proposal, [usual_seizure_s])
        return True
    classes = _suggest_event_classes(proposal, marks, subjects_by_text)
    _suggest_event_window(proposal, marks, classes)
    return False


def _suggest_event_classes(proposal: Proposal, marks: Marks, subjects_by_text: dict[str, set[str]]) -> list[str]:
    """Propose and return the classes: the texts that several subjects have, or all if fewer than two are shared."""
    shared = [text for text in sorted(subjects_by_text) if len(subjects_by_text[text]) > 1]
    classes = shared if len(shared) > 1 else sorted(subjects_by_text)
    all_texts = {mark.description for _, annotations in marks for mark in annotations if not is_bad(mark.description)}
    left_aside = sorted(all_texts - set(classes))
    if classes and left_aside:
        proposal.suggest(f"Left aside, as no class or as one person's only: {listing(left_aside)}.", labels=classes)
    if len(classes) == 1:
        proposal.suggest(f"Only {classes[0]} is marked, so all other time is background.", background="background")
    return classes


def _suggest_event_window(proposal: Proposal, marks: Marks, classes: list[str]) -> None:
    """Propose the window for classes that are named neither as sleep stages nor as seizures."""
    lengths_s = [mark.duration for _, annotations in marks for mark in usable(annotations)]
    # Stages that are given as numbers show only by their lengths.
    are_codes = len(classes) > 2 and all(re.fullmatch(r"-?\d", text) for text in classes)
    epoch_s = scoring_epoch(lengths_s) if are_codes else None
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
        suggest_window(proposal, _window_limits(marks, labelling))
        _suggest_tmin(proposal, [labelling.kept(usable(annotations)) for _, annotations in marks])


def _suggest_tmin(proposal: Proposal, events_by_recording: list[list[Annotation]]) -> None:
    """Say where the windows start, if the events of every recording are markers without a duration."""
    have_durations = any(mark.duration > MARKER_S for events in events_by_recording for mark in events)
    if proposal.get("marker_s") or have_durations:
        return
    gaps_s = [second.onset - first.onset for events in events_by_recording for first, second in pairwise(events)]
    gaps_s = [gap for gap in gaps_s if gap > MARKER_S]
    if gaps_s and median(gaps_s) < FAST_MARKERS_S and not {"tmin", "window_s"} & proposal.given.keys():
        remark = (
            f"The markers are about {median(gaps_s):.2g} s apart, like stimuli, so each window is cut for an evoked "
            "response, and starts just before its marker. data.tmin and data.window_s change that."
        )
        proposal.suggest(remark, window_s=EVOKED_WINDOW_S, tmin=EVOKED_TMIN_S)
    elif any(events_by_recording):
        remark = (
            "Each marker starts one window. If the task begins later, set data.tmin to the delay in seconds; "
            "if a marker starts a state that lasts until the next one, add data.marker_s=next."
        )
        proposal.suggest(remark, tmin=0)


def _window_limits(marks: Marks, labelling: Labelling) -> list[float]:
    """Return the lengths in seconds that a window should not exceed.

    Each class gives the usual length of its events, and the longest window that two subjects still have of it.
    """
    event_lengths: dict[str, list[float]] = defaultdict(list)
    longest_window: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for subject, annotations in marks:
        events = [(name, mark) for mark in usable(annotations) if (name := labelling.class_of(mark.description))]
        onsets = sorted(mark.onset for _, mark in events)
        bad_spans = [mark for mark in annotations if is_bad(mark.description)]
        for name, mark in events:
            if mark.duration > MARKER_S:
                event_lengths[name].append(mark.duration)
                so_far = longest_window[name][subject]
                if so_far < WINDOWS_S[0]:
                    longest_window[name][subject] = max(so_far, _longest_clean_window(mark, bad_spans))
            else:
                # A marker's window should end before the next marker.
                following = bisect_right(onsets, mark.onset)
                if following < len(onsets):
                    event_lengths[name].append(onsets[following] - mark.onset)

    limits = [median(lengths) for lengths in event_lengths.values()]
    for by_subject in longest_window.values():
        lengths = sorted(by_subject.values(), reverse=True)
        if len(lengths) > 1 and lengths[1] > 0:
            limits.append(lengths[1])
    return limits


def _longest_clean_window(event: Annotation, bad_spans: list[Annotation]) -> float:
    """Return the longest of `WINDOWS_S` of which the event holds a window that touches no bad span, or else 0."""
    for length in WINDOWS_S:
        window_count = int(min(event.duration / length + 1e-6, 1000))
        for number in range(window_count):
            start = event.onset + length * number
            if all(start + length <= bad.onset or start >= bad.onset + bad.duration for bad in bad_spans):
                return length
    return 0.0


def suggest_window_for_labels(proposal: Proposal, labels: set[str], lengths_s: list[float]) -> None:
    """Propose the window for labels that hold for whole recordings, or for parts of these lengths."""
    if are_surely_stages(labels) and median(lengths_s) >= EPOCH_S - 1e-6:
        proposal.suggest("The classes are sleep stages, so a window is a scoring epoch.", window_s=EPOCH_S)
    else:
        suggest_window(proposal, lengths_s)


def suggest_window(proposal: Proposal, lengths_s: list[float]) -> None:
    """Propose the longest of `WINDOWS_S` that fits into all these lengths, or else the shortest."""
    shortest_s = min(lengths_s, default=WINDOWS_S[0])
    fitting = [window_s for window_s in WINDOWS_S if window_s <= shortest_s + 1e-6]
    proposal.suggest(window_s=max(fitting, default=WINDOWS_S[-1]))
