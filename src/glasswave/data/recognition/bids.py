"""Choosing the label column and the task of a BIDS dataset."""

from collections import Counter, defaultdict
from pathlib import Path

from glasswave.data.recognition.classes import suggest_classes
from glasswave.data.recognition.proposal import Proposal
from glasswave.data.recognition.vocabulary import MAX_CLASSES, usable
from glasswave.data.sources.bids.labels import Labels
from glasswave.data.sources.bids.tree import Tree
from glasswave.errors import listing
from glasswave.io.sheets import column_key

# In order of preference. A column such as sex or age is never chosen unasked.
_GROUPINGS = ("group", "diagnosis", "dx", "condition", "label", "class", "status", "type")
_NO_CLASSES = ("stim_file", "channel", "channels", "hed")


def _splits_subjects(labels: Labels, column: str) -> bool:
    """Return whether a column that describes whole recordings has at least two values that several subjects share."""
    subjects_by_value = defaultdict(set)
    for scan, traits in labels.traits.items():
        subjects_by_value[traits.get(column)].add(scan.subject)
    shared_values = [value for value, subjects in subjects_by_value.items() if value and len(subjects) > 1]
    return len(shared_values) > 1


def _event_values(labels: Labels, column: str) -> set[str]:
    """Return the values in a column of the events tables that could be classes."""
    return {mark.description for scan in labels.scans for mark in usable(labels.marks(scan, column))}


def _event_column(labels: Labels) -> str | None:
    """Return the usual column, unless it has a single value or few recordings have it, and another does better."""
    usual = labels.usual_column
    others = (column for column in labels.event_columns if column == "value" or column.endswith(("type", "condition")))
    informative = [column for column in others if 1 < len(_event_values(labels, column)) <= MAX_CLASSES]
    if usual and len(_event_values(labels, usual)) > 1:
        informative.insert(0, usual)
    widespread = [column for column in informative if len(labels.lacking(column)) < len(labels.scans) / 2]
    candidates = widespread or informative
    return candidates[0] if candidates else usual


def _column_of_words(labels: Labels) -> str | None:
    """Return an events column of any name that holds a few different words, as classes are."""
    for column in sorted(labels.event_columns, key=lambda column: len(labels.lacking(column))):
        values = _event_values(labels, column)
        are_words = all(any(map(str.isalpha, value)) for value in values)
        if column not in _NO_CLASSES and are_words and 1 < len(values) <= MAX_CLASSES:
            return column
    return None


def _label_column(proposal: Proposal, labels: Labels) -> str | None:
    """Return the column that most likely holds the classes, or None if none does."""
    groupings = (column for column in _GROUPINGS if column in labels.trait_columns)
    grouping = next((column for column in groupings if _splits_subjects(labels, column)), None)
    event_column = _event_column(labels)
    marks = [(scan.subject, labels.marks(scan, event_column or "")) for scan in labels.scans]
    # Only the answer is wanted here, so the keys go to a proposal that is thrown away.
    is_sleep_or_seizure = suggest_classes(Proposal("", proposal.source, {}, {}), marks)
    # Scored stages or seizures are what such a dataset is for, even if its participants have groups.
    if is_sleep_or_seizure:
        return event_column
    name_part = next((key for key in ("task", "session") if _splits_subjects(labels, key)), None)
    return grouping or event_column or name_part or _column_of_words(labels)


def suggest_keys(proposal: Proposal, root: Path) -> None:
    """Fill in the proposal for a BIDS dataset: the label column, and then the classes or the task."""
    tree = Tree(root)
    source = proposal.build_source()
    scans = source.of_tasks(tree.scans(), root)
    scans = source.of_one_datatype(tree, tree.readable(scans))
    labels = Labels(tree, scans, proposal.get("encoding"))
    if "eventtype" in labels.event_columns and "recordingduration" in labels.event_columns:
        proposal.layout = "a BIDS dataset with SzCORE's seizure tables"
    guess = _label_column(proposal, labels)
    if guess and guess != "trial_type":
        proposal.suggest(label_column="eventType" if guess == "eventtype" else guess)

    # The user's own column outweighs the guess.
    column = column_key(str(proposal.get("label_column") or "trial_type"))
    if column in labels.event_columns:
        suggest_classes(proposal, [(scan.subject, labels.marks(scan, column)) for scan in scans])
    elif column != "task":
        _suggest_task(proposal, Counter(scan.entity("task") for scan in scans))
    if column in (*labels.event_columns, *labels.trait_columns):
        proposal.remarks.append(f"The labels are from {column}; data.label_column names another. {labels.choices()}")


def _suggest_task(proposal: Proposal, recordings_per_task: Counter[str]) -> None:
    """Propose one of several tasks: a resting one if there is any, and else the one with the most recordings."""
    tasks = sorted(recordings_per_task)
    if len(tasks) > 1:
        task = max(tasks, key=lambda task: ("rest" in task.lower(), recordings_per_task[task]))
        proposal.suggest(f"The tasks are {listing(tasks)}.", task=task)
