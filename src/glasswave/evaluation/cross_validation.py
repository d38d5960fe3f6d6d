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

    Where the run smooths, `smoothed` has the smoothed probabilities of the `rows`.
    """

    rows: np.ndarray
    decisions: Decisions
    summary: dict[str, Any]
    smoothed: np.ndarray | None = None

    def to_tensors(self) -> dict[str, Any]:
        return {
            "arrays": [torch.from_numpy(array) for array in (self.rows, *self.decisions)],
            "summary": self.summary,
            "smoothed": None if self.smoothed is None else torch.from_numpy(self.smoothed),
        }

    @classmethod
    def from_tensors(cls, stored: dict[str, Any]) -> "FoldResult":
        rows, *decisions = (tensor.numpy() for tensor in stored["arrays"])
        smoothed = stored.get("smoothed")
        return cls(rows, Decisions(*decisions), stored["summary"], None if smoothed is None else smoothed.numpy())


@torch.no_grad()
def printed_agreement(head: Head, values: Iterable[torch.Tensor], predicted: np.ndarray) -> float | None:
    """The share of windows on which soft rules, read as printed, give the model's answer. To abstain is an answer."""
    read = []
    for chunk in values:
        if (classes := head.printed_class(chunk)) is None:
            return None
        read.append(classes)
    return float((torch.cat(read).cpu().numpy() == predicted).mean())


def evaluate(fit: Fit, inputs: ModelInputs, split: Split) -> FoldResult:
    windows, network = inputs.windows, fit.network
    summary: dict[str, Any] = {"size": network.size(), "epochs": fit.epochs, "validation": fit.validation_score}
    for name, rows in zip(("train", "test"), split, strict=True):
        decisions = fit.inputs.decide(network, rows)
        matrix = confusion(windows.labels[rows], decisions.predicted, len(windows.classes))
        summary[name] = {
            "balanced_accuracy": float(balanced_accuracy(matrix)),
            **per_class(matrix, windows.classes),
            "confusion_matrix": matrix[:, :-1].tolist(),
            "abstained": matrix[:, -1].tolist(),
        }
    if (
        agreement := printed_agreement(network.head, fit.inputs.values(network, rows), decisions.predicted)
    ) is not None:
        summary["printed_agreement"] = agreement
    return FoldResult(rows, decisions, summary)


def pooled(folds: list[FoldResult]) -> tuple[np.ndarray, np.ndarray, Decisions]:
    """The window, fold number and decision of every test, in the windows' order."""
    rows = np.concatenate([fold.rows for fold in folds])
    numbers = np.repeat(np.arange(len(folds)), [len(fold.rows) for fold in folds])
    order = np.argsort(rows, kind="stable")
    decisions = (np.concatenate(parts)[order] for parts in zip(*(fold.decisions for fold in folds), strict=True))
    return rows[order], numbers[order], Decisions(*decisions)


def summarise(windows: WindowSet, folds: list[FoldResult], gives_sets: bool) -> dict[str, Any]:
    rows, numbers, decisions = pooled(folds)
    labels, groups = windows.labels[rows], windows.groups[rows]
    result: dict[str, Any] = {
        "window": scores(labels, decisions.predicted, groups, windows.classes, decisions.probabilities)
    }
    if gives_sets:
        result["window"]["set_coverage"] = float(decisions.admissible[np.arange(len(rows)), labels].mean())
        result["window"]["set_size"] = float(decisions.admissible.sum(1).mean())
    if all("printed_agreement" in fold.summary for fold in folds):
        shares = np.array([fold.summary["printed_agreement"] for fold in folds])
        result["window"]["printed_agreement"] = float(shares[numbers].mean())
    wholes = {"recording": windows.recordings[rows]} | ({"subject": groups} if windows.grouped_by == "subject" else {})
    for level, owners in wholes.items():
        whole = np.unique(owners, return_inverse=True)[1]
        if len(rows) > len(np.unique(rows)):
            # A window that several folds test gives its recording or subject one verdict in each of them.
            whole = whole * len(folds) + numbers
        _, first, whole = np.unique(whole, return_index=True, return_inverse=True)
        if (labels[first][whole] == labels).all():
            probabilities, predicted = verdicts(decisions.probabilities, decisions.predicted, whole)
            result[level] = scores(labels[first], predicted, groups[first], windows.classes, probabilities)
    names, group = np.unique(groups, return_inverse=True)
    counts, correct = np.bincount(group), np.bincount(group, decisions.predicted == labels)
    result["groups"] = {
        str(name): {"windows": int(count), "accuracy": float(right / count)}
        for name, count, right in zip(names, counts, correct, strict=True)
    }
    validated = [fold.summary["validation"] for fold in folds if fold.summary["validation"] is not None]
    result["validation"] = {"balanced_accuracy": float(np.mean(validated)) if validated else None}
    return result | {"folds": [fold.summary for fold in folds]}
