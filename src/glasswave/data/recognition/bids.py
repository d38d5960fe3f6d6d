"""The task and the label column of a BIDS dataset."""

from collections import Counter, defaultdict
from pathlib import Path

from glasswave.data.recognition.classes import suggest_classes
from glasswave.data.recognition.marks import usable
from glasswave.data.recognition.proposal import Proposal
from glasswave.data.recognition.vocabulary import MOST_CLASSES
from glasswave.data.sources.bids.labels import Labels
from glasswave.data.sources.bids.tree import Tree
from glasswave.errors import listing
from glasswave.io.sheets import column_key

# In order of preference. A column such as sex or age is never chosen unasked.
_GROUPINGS = ("group", "diagnosis", "dx", "condition", "label", "class", "status", "type")
_NO_CLASSES = ("stim_file", "channel", "channels", "hed")


def _splits_subjects(labels: Labels, column: str) -> bool:
    people = defaultdict(set)
    for scan, traits in labels.traits.items():
        people[traits.get(column)].add(scan.subject)
    return sum(len(some) > 1 for value, some in people.items() if value) > 1


def _event_values(labels: Labels, column: str) -> set[str]:
    return {mark.description for scan in labels.scans for mark in usable(labels.marks(scan, column))}


def _event_column(labels: Labels) -> str | None:
    """Return the usual column, unless it has a single value or few recordings have it, and another does better."""
    usual = labels.usual_column
    others = (column for column in labels.event_columns if column == "value" or column.endswith(("type", "condition")))
    telling = [column for column in others if 1 < len(_event_values(labels, column)) <= MOST_CLASSES]
    if usual and len(_event_values(labels, usual)) > 1:
        telling.insert(0, usual)
    widespread = [column for column in telling if len(labels.lacking(column)) < len(labels.scans) / 2]
    return next(iter(widespread or telling), usual)


def _column_of_words(labels: Labels) -> str | None:
    """Return an events column of any name that holds a few different words, as classes are."""
    for column in sorted(labels.event_columns, key=lambda column: len(labels.lacking(column))):
        values = _event_values(labels, column)
        are_words = all(any(map(str.isalpha, value)) for value in values)
        if column not in _NO_CLASSES and are_words and 1 < len(values) <= MOST_CLASSES:
            return column
    return None


def completed(proposal: Proposal, root: Path) -> Proposal:
    tree = Tree(root)
    source = proposal.built()
    scans = source.of_one_datatype(tree, tree.readable(source.of_tasks(tree.scans(), root)))
    labels = Labels(tree, scans, proposal.get("encoding"))
    if "eventtype" in labels.event_columns and "recordingduration" in labels.event_columns:
        proposal.layout = "a BIDS dataset with SzCORE's seizure tables"
    grouping = next((c for c in _GROUPINGS if c in labels.trait_columns and _splits_subjects(labels, c)), None)
    in_events = _event_column(labels)
    # Scored stages or seizures are what such a dataset is for, even if its participants have groups.
    marks = [(scan.subject, labels.marks(scan, in_events or "")) for scan in scans]
    is_sleep_or_seizure = suggest_classes(Proposal("", proposal.source, {}, {}), marks)
    by_name = next((key for key in ("task", "session") if _splits_subjects(labels, key)), None)
    column = in_events if is_sleep_or_seizure else grouping or in_events or by_name or _column_of_words(labels)
    if column and column != "trial_type":
        proposal.suggest(label_column="eventType" if column == "eventtype" else column)
    column = column_key(str(proposal.get("label_column") or "trial_type"))
    if column in labels.event_columns:
        suggest_classes(proposal, [(scan.subject, labels.marks(scan, column)) for scan in scans])
    elif column != "task" and len(tasks := Counter(scan.entity("task") for scan in scans)) > 1:
        task = max(sorted(tasks), key=lambda task: ("rest" in task.lower(), tasks[task]))
        proposal.suggest(f"The tasks are {listing(sorted(tasks))}.", task=task)
    if column in (*labels.event_columns, *labels.trait_columns):
        proposal.remarks.append(f"The labels are from {column}; data.label_column names another. {labels.choices()}")
    return proposal
