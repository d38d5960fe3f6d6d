"""Confusion matrices as HTML tables: of all windows, recordings or subjects, and of each subject's own windows."""

from typing import NamedTuple

import numpy as np

from glasswave.report.text.numbers import counted, percent
from glasswave.report.text.protocol import Metrics
from glasswave.report.text.scores import LEVELS
from glasswave.training.scorer import confusion_by_group

ABSTAINED = "(abstained)"
# style.css has a colour for each shade, from 0 to this.
DARKEST_SHADE = 5
# With more classes, a matrix's columns are numbered, as their names would not fit.
MAX_NAMED_COLUMNS = 3
# With more classes, a subject's matrix would be large and nearly empty, so its commonest errors are listed.
MAX_CLASSES_IN_SMALL_MATRIX = 8
MAX_LISTED_ERRORS = 3
# The worst subjects are in view, further ones unfold on a click, and the rest are left out.
MAX_SUBJECTS_IN_VIEW = 12
MAX_SUBJECTS = 1000


class Matrix(NamedTuple):
    """What the macro `matrix` in `confusion.html` draws.

    Attributes:
        caption: What the matrix counts.
        columns: Each answer's heading, and its full name.
        rows: Each true class's heading, and for each answer the count and its shade.
    """

    caption: str
    columns: list[tuple[str, str]]
    rows: list[tuple[str, list[tuple[int, int]]]]


class OwnConfusion(NamedTuple):
    """The confusion of each subject or recording, the worst first: as `matrices`, or else as a table of `errors`."""

    matrices: list[Matrix]
    errors: list[list[str]]
    n_left_out: int
    n_in_view: int = MAX_SUBJECTS_IN_VIEW


def pooled_matrices(metrics: Metrics, classes: list[str]) -> list[Matrix]:
    """Return the matrix of the windows, and those that count recordings and subjects, where each has one label."""
    levels = [level for level in LEVELS if level in metrics]
    if "subject" in levels and "recording" in levels and metrics["subject"]["count"] == metrics["recording"]["count"]:
        levels.remove("recording")  # Each subject has one recording.
    matrices = []
    for level in levels:
        scores = metrics[level]
        counts = np.column_stack([scores["confusion_matrix"], scores["abstained"]])  # (classes, classes + 1)
        what = "the windows" if level == "window" else f"the {level}s' verdicts"
        caption = f"Confusion matrix of {what}."
        numbered = len(classes) > MAX_NAMED_COLUMNS
        matrices.append(_matrix(caption, counts, classes, bool(counts[:, -1].any()), numbered))
    return matrices


def own_confusion(
    groups: np.ndarray, labels: np.ndarray, predicted: np.ndarray, classes: list[str]
) -> OwnConfusion | None:
    """Return each group's confusion, or None if every group has one label: then a pooled matrix counts the groups.

    Args:
        groups: `(windows,)`, the name of each tested window's subject or recording.
        labels, predicted: `(windows,)`, the true and the predicted class. −1 is an abstention.
        classes: The names of the classes.
    """
    names, first_rows, numbers = np.unique(groups, return_index=True, return_inverse=True)
    if (labels == labels[first_rows][numbers]).all():
        return None
    accuracies = np.bincount(numbers, predicted == labels) / np.bincount(numbers)
    worst_first = accuracies.argsort(kind="stable")[:MAX_SUBJECTS]
    flat_counts = confusion_by_group(labels, predicted, numbers, len(classes)).tocsr()[worst_first].toarray()
    all_counts = flat_counts.reshape(len(worst_first), len(classes), -1)  # (groups, classes, classes + 1)
    shown = list(zip(names[worst_first].tolist(), accuracies[worst_first].tolist(), all_counts, strict=True))
    n_left_out = len(names) - len(shown)

    if len(classes) > MAX_CLASSES_IN_SMALL_MATRIX:
        errors = [[name, _commonest_errors(counts, classes)] for name, _, counts in shown]
        return OwnConfusion([], errors, n_left_out)
    abstains = bool((predicted < 0).any())
    matrices = []
    for name, accuracy, counts in shown:
        caption = f"{name}: {percent(accuracy)} of {counted(int(counts.sum()), 'window')}"
        matrices.append(_matrix(caption, counts, classes, abstains, numbered=True))
    return OwnConfusion(matrices, [], n_left_out)


def _matrix(caption: str, counts: np.ndarray, classes: list[str], abstains: bool, numbered: bool) -> Matrix:
    """Lay out `(classes, classes + 1)` counts, shaded by their share of the row. The last column is the abstentions."""
    shares = counts / np.maximum(1, counts.sum(1, keepdims=True))
    shades = np.rint(DARKEST_SHADE * shares).astype(int)
    columns = [(str(number) if numbered else name, name) for number, name in enumerate(classes, 1)]
    if abstains:
        columns.append(("none", ABSTAINED))
    rows = []
    for label, name in enumerate(classes):
        cells = list(zip(counts[label].tolist(), shades[label].tolist(), strict=True))
        rows.append((f"{label + 1} {name}" if numbered else name, cells[: len(columns)]))
    return Matrix(caption, columns, rows)


def _commonest_errors(counts: np.ndarray, classes: list[str]) -> str:
    """List the largest cells off the diagonal, as "a → b (3 of 20)"."""
    errors = counts.copy()
    np.fill_diagonal(errors, 0)
    answers = [*classes, ABSTAINED]
    largest = np.argsort(-errors, axis=None, kind="stable")[:MAX_LISTED_ERRORS]
    texts = [
        f"{classes[label]} → {answers[answer]} ({errors[label, answer]} of {counts[label].sum()})"
        for label, answer in zip(*np.unravel_index(largest, errors.shape), strict=True)
        if errors[label, answer]
    ]
    return "; ".join(texts) or "none"
