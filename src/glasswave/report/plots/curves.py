"""The ROC curves and the reliability plot."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from glasswave.evaluation.probability_scores import calibration_error, class_auc, reliability
from glasswave.report.plots.figures import INK, canvas, class_colour, styled, wrapped

# Beyond the colour map's ten, a legend could not tell the classes apart.
MAX_LEGEND_ENTRIES = 10
MAX_POINTS = 500


@styled()
def curve_figures(labels: np.ndarray, probabilities: np.ndarray, classes: list[str]) -> list[tuple[str, Figure]]:
    """Return the ROC figure and the reliability plot, each with its caption.

    `labels` is `(windows,)` and `probabilities` is `(windows, classes)`, of the windows that got an answer. The ROC
    figure is left out unless they hold two classes, and both are left out if there are no windows.
    """
    figures = []
    if len(np.unique(labels)) > 1:
        caption = "ROC of the windows, for a class against the rest."
        figures.append((caption, _roc_figure(labels, probabilities, classes)))
    if len(labels):
        caption = "Reliability. Below the diagonal the model is too sure. A larger dot holds more windows."
        figures.append((caption, _reliability_figure(labels, probabilities)))
    return figures


def roc_points(member: np.ndarray, score: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return 1 − specificity and sensitivity at each distinct threshold, thinned evenly along the curve.

    `member` marks the windows of the positive class, and `score` is each window's probability of that class.
    """
    _, ranks = np.unique(-score, return_inverse=True)  # 0 for the highest score; equal scores share a rank.

    def share_above_thresholds(mask: np.ndarray) -> np.ndarray:
        return np.r_[0, np.bincount(ranks, weights=mask).cumsum()] / mask.sum()

    false_positive_rate = share_above_thresholds(~member)
    true_positive_rate = share_above_thresholds(member)
    # The two rates' sum grows from 0 to 2 along the curve. Keep the points on both sides of each step of it.
    steps = np.floor((false_positive_rate + true_positive_rate) * MAX_POINTS / 2)
    crosses_step = np.diff(steps) > 0
    kept = np.r_[True, crosses_step] | np.r_[crosses_step, True]
    return false_positive_rate[kept], true_positive_rate[kept]


def _unit_square(width: float, xlabel: str, ylabel: str) -> tuple[Figure, Axes]:
    """Return a figure whose axes both run from 0 to 1, with the diagonal drawn."""
    figure, axes = canvas(width, 3.2)
    axes.plot([0, 1], [0, 1], color="0.7", linestyle=":", linewidth=1)
    axes.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03), xlabel=xlabel, ylabel=ylabel, box_aspect=1)
    return figure, axes


def _roc_figure(labels: np.ndarray, probabilities: np.ndarray, classes: list[str]) -> Figure:
    """Draw a ROC curve for each class against the rest. Two classes need only the second one's."""
    shown_labels = [1] if len(classes) == 2 else np.unique(labels).tolist()
    has_legend = len(shown_labels) <= MAX_LEGEND_ENTRIES
    figure, axes = _unit_square(5 if has_legend else 3.3, "1 − specificity", "sensitivity")
    curves = []
    entries = []
    for position, label in enumerate(shown_labels):
        member = labels == label
        score = probabilities[:, label]
        if not has_legend:
            axes.plot(*roc_points(member, score), color=INK, alpha=0.4)
            continue
        # A class keeps its usual colour, unless there are so many classes that colours repeat.
        colour = class_colour(label if len(classes) <= MAX_LEGEND_ENTRIES else position)
        curves += axes.plot(*roc_points(member, score), color=colour, alpha=1)
        name = classes[label] if len(classes[label]) <= 32 else f"{classes[label][:31]}…"
        entries.append(f"{wrapped(name, 16)}: {class_auc(member, score):.3f}")
    if has_legend:
        axes.legend(curves, entries, title="AUC", frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def _reliability_figure(labels: np.ndarray, probabilities: np.ndarray) -> Figure:
    """Draw how often the likeliest class is right, against the probability that the model gave it."""
    stated, observed, counts = reliability(labels, probabilities)
    figure, axes = _unit_square(3.3, "probability of the likeliest class", "share in which it is right")
    axes.plot(stated, observed, color=INK, linewidth=1)
    dot_areas = 6 + 150 * counts / counts.max()
    axes.scatter(stated, observed, dot_areas, color=INK, clip_on=False)
    axes.text(0.02, 0.97, f"calibration error {calibration_error(labels, probabilities):.3f}")
    return figure
