"""What an annotation's text says: a sleep stage, a seizure, or no class at all."""

import re

from glasswave.data.recordings.spans import Labelling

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
MOST_CLASSES = 20

is_bad = Labelling(None, None, "next").is_bad


def is_housekeeping(text: str) -> bool:
    return bool(_HOUSEKEEPING.fullmatch(text.casefold()))


def stage_texts(texts: set[str]) -> dict[str, list[str]]:
    """The texts of each stage. A bare number is none, since scorers number the stages in opposite ways."""
    plain = {t: re.sub(r"\|.*|sleep|stage", "", t.casefold()).strip(" _-") for t in sorted(texts) if not t.isdigit()}
    is_sleep = any("sleep" in text.casefold() or "rem" in plain[text] for text in plain)
    forms = _STAGES | _COARSE_STAGES if is_sleep else _STAGES
    found = {name: [text for text in plain if re.fullmatch(form, plain[text])] for name, form in forms.items()}
    return {name: some for name, some in found.items() if some}


def are_surely_stages(texts: set[str]) -> bool:
    """Whether the texts alone show that they are sleep stages. S1 and S2, or W and R, could be anything."""
    stages = stage_texts(texts)
    spelled_out = any(re.search("sleep|stage|rem", text.casefold()) for some in stages.values() for text in some)
    return len(stages) > 1 and (spelled_out or ("N2" in stages and bool({"W", "R"} & stages.keys())))


def seizure_texts(texts: set[str]) -> list[str]:
    """None where the time before, after or between seizures has labels of its own, which are classes as they stand."""
    if any(_NOT_DURING.search(text.casefold()) for text in texts):
        return []
    found = {text for text in texts if _SEIZURE.fullmatch(text.casefold())}
    # Among seizures FA is a focal aware one, and elsewhere a false alarm.
    return sorted(found | (texts & {"FA"})) if found else []
