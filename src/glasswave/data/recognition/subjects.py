"""Finding the part of a recording's path that names the person, as a `data.subject_pattern`."""

import re
from collections.abc import Sequence

from glasswave.data.recognition.proposal import Proposal
from glasswave.data.recordings.entries import Entry, with_subjects
from glasswave.errors import GlasswaveError, listing

# Schemes in which another part of the name would pass for the subject: a session in TUH's, a night in Sleep-EDF's.
_SCHEMES = (r"(\w{8})_s\d+_t\d+", r"(S[CT]\d{3})\d\w+-PSG")
# What may stand before a person's number or letter, the most telling first.
_SUBJECT_WORDS = (
    r"(?:subject|subj|sub|participant|patient|person|volunteer|user|pat|p_id|chb|pn|id)[-_ ]?(?=\d)",
    r"sub-|(?:subject|participant|patient)[-_ ]?(?=[a-z](?![a-z]))",
    r"[ps][-_]?(?=\d)",
)
# A study's name and a long number, as in the NSRR; and a folder whose name begins those of its files.
_LAST_RESORTS = (r"[a-z]\d?-(\d{4,7})\.\w+$", r"([^/]+)/\1[-_ ][^/]*$")


def _captures(pattern: str, names: list[str]) -> list[str] | None:
    """Return what the pattern's group captures in each name, or None unless it matches all of them."""
    matches = [re.search(pattern, name) for name in names]
    return [match[1] for match in matches if match] if all(matches) else None


def _patterns_from_words(names: list[str]) -> list[str]:
    """Return a pattern for each kind of word, such as `sub-` or `P`, that stands before a person in all the names.

    The patterns use the files' own spelling and are as short as possible, so that they are easy to read and change.
    """
    patterns = []
    for words in _SUBJECT_WORDS:
        found = _captures(rf"(?i)(?<![a-z])({words})", names)
        if not found:
            continue
        spellings = sorted({word.replace(" ", r"\s") for word in found})
        prefix = spellings[0] if len(spellings) == 1 else f"(?:{'|'.join(spellings)})"
        identifier = r"\d+" if words.endswith(r"(?=\d)") else "[A-Za-z0-9]+"
        anywhere = f"({prefix}{identifier})"
        at_word_start = f"(?<![A-Za-z]){anywhere}"
        give_same_subjects = _captures(anywhere, names) == _captures(at_word_start, names)
        patterns.append(anywhere if give_same_subjects else at_word_start)
    return patterns


def are_named_after_people(folders: list[str]) -> bool:
    """Return whether all the folders have names such as `sub-01` or `Patient 2`."""
    return bool(_patterns_from_words(folders))


def subject_pattern(names: list[str]) -> str | None:
    """Return a pattern that finds the subject in every name, or None if none finds several subjects."""
    for pattern in (*_SCHEMES, *_patterns_from_words(names), *_LAST_RESORTS):
        if found := _captures(pattern, names):
            # One person's runs must not pass for several people under a later pattern.
            return pattern if len(set(found)) > 1 else None
    return None


def with_guessed_subjects(proposal: Proposal, entries: list[Entry]) -> list[Entry]:
    """Fill in the subjects that the names suggest. Unlike in training, some entries may be left without one."""
    pattern = proposal.get("subject_pattern")
    if pattern is None:
        # A stray file, such as a calibration, must not hide the others' subjects.
        with_subject_word = [entry.name for entry in entries if _patterns_from_words([entry.name])]
        pattern = subject_pattern([entry.name for entry in entries])
        if pattern is None and len(with_subject_word) >= 0.75 * len(entries):
            pattern = subject_pattern(with_subject_word)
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
    """Propose `data.subject_pattern` if the names show the subjects, and these are not just the `classes`."""
    pattern = subject_pattern(names)
    if not pattern:
        return
    subjects = sorted(set(_captures(pattern, names) or ()))
    # In rest/rest_1.edf, the name that recurs is the class.
    if not set(subjects) <= set(classes):
        remark = f"The subjects are guessed from the names: {listing(subjects, 4)}. Check that each is one person."
        proposal.suggest(remark, subject_pattern=pattern)
