"""Finding the part of a recording's path that names its class, as a `data.label_pattern`."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import PurePosixPath

from glasswave.data.recognition.vocabulary import MAX_CLASSES, NO_CLASS
from glasswave.data.recordings.entries import Entry
from glasswave.data.recordings.label_pattern import label_in

# A guess must label this share of the recordings. Training warns of the others, such as a calibration.
MIN_COVERAGE = 0.75
_COUNTER = re.compile(
    r"(r|run|ses|sess|session|t|trial|block|part|rec|rep|take|day|night|visit|v)?\d+[a-z]?|\d+t\d+", re.I
)
# Single letters that are classes: wake, REM or right, and left.
_CLASS_LETTERS = ("W", "R", "L")
# A word may end in a number that counts repeats (rest1, rest2), or in one that belongs to the class (N1, N2).
_WORD_WITHOUT_COUNT = re.compile(r"[Nn][1-4](?!\d)|\d*[^\W\d_]+")
_WORD = re.compile(r"[^\W_]+")


def _path_parts(entry: Entry) -> list[str]:
    """Return the file's stem and then its folders, inner to outer, with the subject blanked out."""
    path = PurePosixPath(entry.name.removesuffix(".gz"))
    parts = [path.stem, *reversed(path.parent.parts)]
    if not entry.subject:
        return parts
    return [re.sub(rf"{re.escape(entry.subject)}(?!\d)", " ", part) for part in parts]


def _blank_if_counter(found: re.Match[str]) -> str:
    """Return blanks for a word that only counts runs or sessions, and any other word as it is."""
    # s2 is a session, except at the start, where s01 may stand against h01.
    is_session = found.start() > 0 and re.fullmatch(r"[Ss]\d+", found[0])
    return " " * len(found[0]) if is_session or _COUNTER.fullmatch(found[0]) else found[0]


def _words(text: str, word: re.Pattern[str]) -> list[re.Match[str]]:
    """Find the words of `text` that could name a class."""
    without_counters = _WORD.sub(_blank_if_counter, text)
    words = [found for found in word.finditer(without_counters) if not NO_CLASS.fullmatch(found[0])]
    # Any other single letter after the start numbers a repeat, as in rest_a and rest_b.
    return [found for found in words if len(found[0]) > 1 or found.start() == 0 or found[0] in _CLASS_LETTERS]


def _readings(texts: list[str], word: re.Pattern[str]) -> Iterator[list[str]]:
    """Yield ways to read a label from each text: all the words that vary, and then the last or the first of them."""
    words_by_text = [_words(text, word) for text in texts]
    vocabularies = [{found[0] for found in words} for words in words_by_text if words]
    in_every_text = set.intersection(*vocabularies) if vocabularies else set()
    phrases = []
    first_words = []
    last_words = []
    for text, words in zip(texts, words_by_text, strict=True):
        varying = [found for found in words if found[0] not in in_every_text]
        phrases.append(text[varying[0].start() : varying[-1].end()] if varying else "")
        first_words.append(varying[0].group() if varying else "")
        last_words.append(varying[-1].group() if varying else "")
    # In ann_rest, ann_task, bob_rest and bob_task, the words vary independently. Only one of them is the class,
    # and there are usually fewer classes than people.
    if len(set(phrases)) < len(set(first_words)) * len(set(last_words)):
        yield phrases
    yield from sorted([last_words, first_words], key=lambda labels: len(set(labels)))


def _classes(entries: list[Entry], labels: list[str]) -> list[str]:
    """Return the labels that several people have, if they are fit to be the dataset's classes."""
    people = defaultdict(set)
    for entry, label in zip(entries, labels, strict=True):
        people[label].add(entry.subject or entry.name)
    classes = sorted(label for label in people if label and len(people[label]) > 1)
    coverage = sum(label in classes for label in labels) / len(labels)
    return classes if 1 < len(classes) <= MAX_CLASSES and coverage >= MIN_COVERAGE else []


def _pattern(entries: list[Entry], labels: list[str], classes: list[str]) -> str | None:
    """Return the simplest pattern that lists the classes and gives each entry its label."""
    # The longer of "rest" and "rest_open" must be tried first.
    ordered = sorted(classes, key=lambda name: [*map(ord, name), float("inf")])
    choice = "|".join(re.escape(name).replace(r"\-", "-") for name in ordered)
    expected = [label if label in classes else "" for label in labels]
    whole_word = f"(?<![A-Za-z])({choice})(?![A-Za-z])"
    for pattern in (f"({choice})", whole_word, f"{whole_word}[^/]*$", f"(?:^|/)({choice})/"):
        if [label_in(entry.name, pattern) for entry in entries] == expected:
            return pattern
    return None


def label_pattern(entries: list[Entry], *, in_folders: bool = True) -> str | None:
    """Guess the pattern from the files' names or, failing that and with `in_folders`, from their folders' names."""
    parts = [_path_parts(entry) for entry in entries]
    # Level 0 is the file's name, level 1 its folder, and so on.
    levels = max(map(len, parts)) if in_folders else 1
    for level in range(levels):
        texts = [path_parts[level] if level < len(path_parts) else "" for path_parts in parts]
        for word in (_WORD_WITHOUT_COUNT, _WORD):
            for labels in _readings(texts, word):
                classes = _classes(entries, labels)
                pattern = _pattern(entries, labels, classes) if classes else None
                if pattern:
                    return pattern
    return None
