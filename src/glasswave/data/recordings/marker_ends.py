"""Where the state that a marker starts ends under `data.marker_s=next`, given the markers that are not in use."""

import math
import re
from bisect import bisect_left, bisect_right
from itertools import pairwise
from typing import NamedTuple

from glasswave.data.recordings.spans import Labelling
from glasswave.io.labels.request import UNSCORED, Detail
from glasswave.io.labels.texts import is_missing, is_sleep_stage
from glasswave.io.recording import Annotation

# Markers closer than this, such as a code and its name, are one.
SAME_TIME_S = 1e-3
# What happens during a state, and does not replace it.
_PASSING_EVENT = re.compile(
    r"arousal|apn(o?ea|oe)|hypopn|desat|snor|spindle|k.?complex|blink|position|lights? off"
    r"|\b(limb|leg) movement|\bp?lm\b",
    re.IGNORECASE,
)
_COMMENT = re.compile(r"(comment|note|remark)s?\b", re.IGNORECASE)
_START_WORDS = {"start", "starts", "onset", "begin", "begins", "on"}
_END_WORDS = {"end", "ends", "offset", "stop", "stops", "off"}


class StateEnd(NamedTuple):
    """A state ends at `end_s`, at the marker `text`. From then to `unknown_until_s`, nobody knows if it is over."""

    end_s: float
    unknown_until_s: float
    text: str


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", text.casefold()))


def _closes(text: str, state: str) -> bool:
    """Return whether `text` names the end of this very state, as `seizure end` does for `seizure onset`."""
    words = _words(text)
    return bool(words & _END_WORDS) and words - _END_WORDS == _words(state) - _START_WORDS


def _is_stage(text: str) -> bool:
    """Return whether a marker names a sleep stage. BrainVision puts the type of marker before a slash."""
    return is_sleep_stage(text.rpartition("/")[2].strip())


def _is_aside(text: str, state: str) -> bool:
    """Return whether `text` is a passing event or a comment. Where the states are comments, a comment may be one."""
    if _is_stage(text):
        return False
    is_comment = _COMMENT.match(text) and not _COMMENT.match(state)
    return bool(_PASSING_EVENT.search(text) or is_comment)


def _state_end(state: str, later: list[Annotation], next_in_use_s: float) -> StateEnd | None:
    """Return the end that the `later` markers, none of which is in use, give to a state; or None if it runs on."""
    for mark in later:
        if _closes(mark.description, state):
            return StateEnd(mark.onset, mark.onset, mark.description)
    decisive = [mark for mark in later if not _is_aside(mark.description, state)]
    # A sleep stage outlasts an arousal or a comment. Of other states that is known only if the aside has its own end.
    doubtful = [] if _is_stage(state) else [mark for mark in later if not mark.duration]
    ending = sorted([*decisive, *doubtful])
    if not ending:
        return None
    known = (mark.onset for mark in decisive if not is_missing(mark.description))
    return StateEnd(ending[0].onset, next(known, next_in_use_s), ending[0].description)


def early_ends(annotations: list[Annotation], labelling: Labelling) -> dict[float, StateEnd]:
    """Return, by the onset of its marker, each state that ends before the next marker in use."""
    texts = {mark.description for mark in annotations}
    bad = {text for text in texts if labelling.is_bad(text)}
    in_use = {text for text in texts - bad if labelling.class_of(text)}
    # Bad time is left out anyway, and the state goes on after it.
    marks = sorted(mark for mark in annotations if mark.description not in bad - {UNSCORED})
    states = {
        mark.onset: mark.description
        for mark in marks
        if mark.description in in_use and (labelling.labels or not isinstance(mark, Detail))
    }
    others = [mark for mark in marks if mark.description not in in_use and not isinstance(mark, Detail)]
    other_onsets = [mark.onset for mark in others]
    ends = {}
    for onset, next_onset in pairwise([*states, math.inf]):
        first = bisect_right(other_onsets, onset + SAME_TIME_S)
        stop = bisect_left(other_onsets, next_onset - SAME_TIME_S)
        if end := _state_end(states[onset], others[first:stop], next_onset):
            ends[onset] = end
    return ends
