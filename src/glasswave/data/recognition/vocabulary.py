"""What an annotation's text says: a sleep stage, a seizure, or no class at all."""

import re

from glasswave.data.recordings.spans import Labelling
from glasswave.io.recording import Annotation

# An annotation this short is a marker, a point in time. BrainVision gives those the length of one sample.
MARKER_S = 0.02

# Each recording's subject and annotations.
Marks = list[tuple[str, list[Annotation]]]

_STAGES = {
    "W": r"w|a?wake",
    "N1": r"(n|s|nrem ?)?1",
    "N2": r"(n|s|nrem ?)?2",
    "N3": r"(n|s|nrem ?)?[34]",
    "R": r"r|rem",
}
# Anaesthesia is light or deep too, so these are stages only beside REM or with the word sleep.
_COARSE_STAGES = {"light": r"light", "deep": r"deep|sws", "NREM": r"n(on)?[-_ ]?rem"}
# With the codes of SzCORE, TUH and SeizeIT.
_SEIZURE = re.compile(
    r"(.*[\W_])?seiz(ures?)?([\W_].*)?|ictal|sz([-_].*)?|(fn|gn|sp|cp|ab|tn|cn|tc|at|my)sz|fia|f-?btc"
)
_NOT_DURING = re.compile(r"(?<![a-z])(no[nt]?|pre|post|inter|free)[\W_]?(seiz|ictal|sz|$)")
_HOUSEKEEPING = re.compile(
    r"(new segment|comment|sync ?(on|status))(/.*)?|(edge )?boundary|(start|end)?[ _]?recording.*"
)
# Folders, and words in names, that sort recordings by something other than their class.
NO_CLASS = re.compile(
    r"train(ing)?|test(ing)?|dev|eval|val(id(ation)?)?|raw|data|edfs?|(ses(sion)?|run|day|night)[-_ ]?\d+", re.I
)
MAX_CLASSES = 20

is_bad = Labelling(None, None, "next").is_bad


def usable(marks: list[Annotation]) -> list[Annotation]:
    """Return the annotations that could be classes: neither bad spans nor a recorder's notes such as New Segment."""
    return [
        mark
        for mark in marks
        if not is_bad(mark.description) and not _HOUSEKEEPING.fullmatch(mark.description.casefold())
    ]


def stage_texts(texts: set[str]) -> dict[str, list[str]]:
    """Return the texts that name each sleep stage. A bare number names none: scorers number them in opposite ways."""
    # "Stage 2 sleep|2" is shortened to "2".
    shortened = {}
    for text in sorted(texts):
        if not text.isdigit():
            shortened[text] = re.sub(r"\|.*|sleep|stage", "", text.casefold()).strip(" _-")
    is_sleep = any("sleep" in text.casefold() or "rem" in short for text, short in shortened.items())
    patterns = (_STAGES | _COARSE_STAGES) if is_sleep else _STAGES
    stages = {}
    for stage, pattern in patterns.items():
        matching = [text for text, short in shortened.items() if re.fullmatch(pattern, short)]
        if matching:
            stages[stage] = matching
    return stages


def are_surely_stages(texts: set[str]) -> bool:
    """Return whether the texts alone show that they are sleep stages. S1 and S2, or W and R, could be anything."""
    stages = stage_texts(texts)
    spellings = [text for matching in stages.values() for text in matching]
    is_spelled_out = any(re.search("sleep|stage|rem", text.casefold()) for text in spellings)
    has_typical_stages = "N2" in stages and ("W" in stages or "R" in stages)
    return len(stages) > 1 and (is_spelled_out or has_typical_stages)


def seizure_texts(texts: set[str]) -> list[str]:
    """Return the texts that name a seizure.

    The result is empty if the time before, after or between seizures has labels too. All are then classes as they are.
    """
    if any(_NOT_DURING.search(text.casefold()) for text in texts):
        return []
    found = {text for text in texts if _SEIZURE.fullmatch(text.casefold())}
    # Among seizures FA is a focal aware one, and elsewhere a false alarm.
    return sorted(found | (texts & {"FA"})) if found else []
