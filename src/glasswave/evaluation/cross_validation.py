"""The results of the folds, and the scores that they add up to."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from glasswave.data.windows import WindowSet
from glasswave.evaluation.metrics import per_class, scores
from glasswave.evaluation.verdicts import verdicts
from glasswave.models.head import Head
from glasswave.models.holdout import Split
from glasswave.models.network import Decisions
from glasswave.training.fit import Fit
from glasswave.training.inputs import ModelInputs
from glasswave.training.scorer import balanced_accuracy, confusion


@dataclass(frozen=True)
class FoldResult:
    """The decisions on a fold's test windows `rows`, and the fold's entry in `metrics.json`.

    Where the run smooths, `smoothed` has the smoothed probabilities of the `rows`. Where it adds a card up once for
    each recording, `verdicts` has, for each of the `rows`, the probabilities of its recording's verdict.
    """

    rows: np.ndarray
    decisions: Decisions
    summary: dict[str, Any]
    smoothed: np.ndarray | None = None
    verdicts: np.ndarray | None = None

    def to_tensors(self) -> dict[str, Any]:
        """Return the result in a form that torch loads without pickled code."""
        return {
            "arrays": [torch.from_numpy(array) for array in (self.rows, *self.decisions)],
            "summary": self.summary,
            "smoothed": None if self.smoothed is None else torch.from_numpy(self.smoothed),
            "verdicts": None if self.verdicts is None else torch.from_numpy(self.verdicts),
        }

    @classmethod
    def from_tensors(cls, stored: dict[str, Any]) -> "FoldResult":
        rows, *decisions = (tensor.numpy() for tensor in stored["arrays"])
        optional = {key: stored[key].numpy() for key in ("smoothed", "verdicts") if stored.get(key) is not None}
        return cls(rows, Decisions(*decisions), stored["summary"], **optional)


@torch.no_grad()
def printed_agreement(head: Head, values: Iterable[torch.Tensor], predicted: np.ndarray) -> float | None:
    """Return the share of windows on which soft rules, read as printed, give the model's answer.

    To abstain is an answer.
    """
    read = []
    for chunk in values:
        if (classes := head.printed_class(chunk)) is None:
            return None
        read.append(classes)
    return float((torch.cat(read).cpu().numpy() == predicted).mean())


def evaluate(fit: Fit, inputs: ModelInputs, split: Split) -> FoldResult:
    """Score a fit on its fold's training and test windows."""
    windows = inputs.windows
    network = fit.network
    train_rows, test_rows = split
    decisions = fit.inputs.decide(network, test_rows)
    summary: dict[str, Any] = {
        "size": network.size(),
        "epochs": fit.epochs,
        "validation": fit.validation_score,
        "train": _fold_scores(windows, train_rows, fit.inputs.decide(network, train_rows)),
        "test": _fold_scores(windows, test_rows, decisions),
    }
    agreement = printed_agreement(network.head, fit.inputs.values(network, test_rows), decisions.predicted)
    if agreement is not None:
        summary["printed_agreement"] = agreement
    return FoldResult(test_rows, decisions, summary)


def _fold_scores(windows: WindowSet, rows: np.ndarray, decisions: Decisions) -> dict[str, Any]:
    matrix = confusion(windows.labels[rows], decisions.predicted, len(windows.classes))
    return {
        "balanced_accuracy": float(balanced_accuracy(matrix)),
        **per_class(matrix, windows.classes),
        "confusion_matrix": matrix[:, :-1].tolist(),
        "abstained": matrix[:, -1].tolist(),
    }


def pooled(folds: list[FoldResult]) -> tuple[np.ndarray, np.ndarray, Decisions]:
    """Return the row, the fold number and the decision of every test window, in the windows' order."""
    rows = np.concatenate([fold.rows for fold in folds])
    numbers = np.repeat(np.arange(len(folds)), [len(fold.rows) for fold in folds])
    order = np.argsort(rows, kind="stable")
    decisions = (np.concatenate(parts)[order] for parts in zip(*(fold.decisions for fold in folds), strict=True))
    return rows[order], numbers[order], Decisions(*decisions)


def summarise(windows: WindowSet, folds: list[FoldResult], gives_sets: bool) -> dict[str, Any]:
    """Return the scores of all folds together: by window, by recording, by subject, and for each group and fold."""
    rows, fold_numbers, decisions = pooled(folds)
    labels = windows.labels[rows]
    groups = windows.groups[rows]
    by_window = scores(labels, decisions.predicted, groups, windows.classes, decisions.probabilities)
    if gives_sets:
        by_window["set_coverage"] = float(decisions.admissible[np.arange(len(rows)), labels].mean())
        by_window["set_size"] = float(decisions.admissible.sum(1).mean())
    if all("printed_agreement" in fold.summary for fold in folds):
        agreement = np.array([fold.summary["printed_agreement"] for fold in folds])
        by_window["printed_agreement"] = float(agreement[fold_numbers].mean())
    result: dict[str, Any] = {"window": by_window}

    card_verdicts = _pooled_verdicts(folds)
    recordings = np.unique(windows.recordings[rows], return_inverse=True)[1]
    levels = {"recording": recordings}
    if windows.grouped_by == "subject":
        levels["subject"] = groups
    for level, names in levels.items():
        units = np.unique(names, return_inverse=True)[1]
        if len(rows) > len(np.unique(rows)):
            # A window that several folds test gives its recording or subject one verdict in each of them.
            units = units * len(folds) + fold_numbers
        if card_verdicts is None:
            voters = np.arange(len(rows))
            votes = decisions
        else:
            # One window stands for each sum of the card, so that a subject's recordings count alike.
            voters = np.unique(np.stack([units, recordings, fold_numbers]), axis=1, return_index=True)[1]
            probabilities = card_verdicts[voters]
            votes = Decisions(probabilities, decisions.admissible[voters], probabilities.argmax(1))
        if _has_one_label_each(units, labels):
            result[level] = _verdict_scores(units[voters], labels[voters], groups[voters], votes, windows.classes)
    if "recording" in result:
        result["verdict"] = "mean_of_windows" if card_verdicts is None else "card_on_medians"

    result["groups"] = _accuracy_by_group(groups, decisions.predicted == labels)
    validated = [fold.summary["validation"] for fold in folds if fold.summary["validation"] is not None]
    result["validation"] = {"balanced_accuracy": float(np.mean(validated)) if validated else None}
    return result | {"folds": [fold.summary for fold in folds]}


def _pooled_verdicts(folds: list[FoldResult]) -> np.ndarray | None:
    """Return the folds' `verdicts` in the order of `pooled`, or None if they have none."""
    parts = [fold.verdicts for fold in folds if fold.verdicts is not None]
    if not parts:
        return None
    rows = np.concatenate([fold.rows for fold in folds])
    return np.concatenate(parts)[np.argsort(rows, kind="stable")]


def _has_one_label_each(units: np.ndarray, labels: np.ndarray) -> bool:
    _, first_rows, units = np.unique(units, return_index=True, return_inverse=True)
    return bool((labels[first_rows][units] == labels).all())


def _verdict_scores(
    units: np.ndarray, labels: np.ndarray, groups: np.ndarray, decisions: Decisions, classes: list[str]
) -> dict[str, Any]:
    """Return the scores of one verdict for each recording or subject: the mean of its rows' probabilities."""
    _, first_rows, units = np.unique(units, return_index=True, return_inverse=True)
    probabilities, predicted = verdicts(decisions.probabilities, decisions.predicted, units)
    return scores(labels[first_rows], predicted, groups[first_rows], classes, probabilities)


def _accuracy_by_group(groups: np.ndarray, is_right: np.ndarray) -> dict[str, Any]:
    names, numbers = np.unique(groups, return_inverse=True)
    counts = np.bincount(numbers)
    correct = np.bincount(numbers, is_right)
    return {
        str(name): {"windows": int(count), "accuracy": float(right / count)}
        for name, count, right in zip(names, counts, correct, strict=True)
    }
