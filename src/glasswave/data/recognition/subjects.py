"""The part of a recording's path that names the person."""

import re
from collections.abc import Sequence

from glasswave.data.recognition.proposal import Proposal
from glasswave.data.recordings.entries import Entry, with_subjects
from glasswave.errors import GlasswaveError, listing

# Schemes in which another part of the name would pass for the subject: a session in TUH's, a night in Sleep-EDF's.
_SCHEMES = (r"(\w{8})_s\d+_t\d+", r"(S[CT]\d{3})\d\w+-PSG")
_WORDS = (
    r"(?:subject|subj|sub|participant|patient|person|volunteer|user|pat|p_id|chb|pn|id)[-_ ]?(?=\d)",
    r"sub-|(?:subject|participant|patient)[-_ ]?(?=[a-z](?![a-z]))",
    r"[ps][-_]?(?=\d)",
)
# A study's name and a long number, as in the NSRR; and a folder whose name begins those of its files.
_LAST_RESORTS = (r"[a-z]\d?-(\d{4,7})\.\w+$", r"([^/]+)/\1[-_ ][^/]*$")


def _found(pattern: str, names: list[str]) -> list[str] | None:
    matches = [re.search(pattern, name) for name in names]
    return [match[1] for match in matches if match] if all(matches) else None


def _worded(names: list[str]) -> list[str]:
    """Patterns in the files' own spelling, the shortest first, so that they are easy to read and to change."""
    patterns = []
    for words in _WORDS:
        if found := _found(rf"(?i)(?<![a-z])({words})", names):
            spellings = sorted({word.replace(" ", r"\s") for word in found})
            start = spellings[0] if len(spellings) == 1 else f"(?:{'|'.join(spellings)})"
            ending = r"\d+" if words.endswith(r"(?=\d)") else "[A-Za-z0-9]+"
            plain, bounded = f"({start}{ending})", f"(?<![A-Za-z])({start}{ending})"
            patterns.append(plain if _found(plain, names) == _found(bounded, names) else bounded)
    return patterns


def name_people(folders: list[str]) -> bool:
    return bool(_worded(folders))


def subject_pattern(names: list[str]) -> str | None:
    for pattern in (*_SCHEMES, *_worded(names), *_LAST_RESORTS):
        if found := _found(pattern, names):
            # One person's runs must not pass for several people under a later pattern.
            return pattern if len(set(found)) > 1 else None
    return None


def with_guessed_subjects(proposal: Proposal, entries: list[Entry]) -> list[Entry]:
    """Fill in the subjects that the names suggest. Unlike in training, some entries may be left without one."""
    pattern = proposal.get("subject_pattern")
    if pattern is None:
        # A stray file, such as a calibration, must not hide the others' subjects.
        worded = [entry.name for entry in entries if _worded([entry.name])]
        pattern = subject_pattern([entry.name for entry in entries])
        if pattern is None and len(worded) >= 0.75 * len(entries):
            pattern = subject_pattern(worded)
    if not pattern:
        return entries
    filled = []
    for entry in entries:
        try:
            filled += with_subjects([entry], pattern)
        except GlasswaveError:
            filled.append(entry)
    return filled


def suggest_subjects(proposal: Proposal, names: list[str], classes: Sequence[str] = ()) -> None:
    pattern = subject_pattern(names)
    found = sorted(set(_found(pattern, names) or ())) if pattern else []
    # In rest/rest_1.edf, the name that recurs is the class.
    if not set(found) <= set(classes):
        remark = f"The subjects are guessed from the names: {listing(found, 4)}. Check that each is one person."
        proposal.suggest(remark, subject_pattern=pattern)
