"""The ROC curves and the reliability plot."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from glasswave.evaluation.probability_scores import calibration_error, class_auc, reliability
from glasswave.report.plots.figures import INK, canvas, class_colour, styled, wrapped

# Beyond the colour map's ten, a legend could not tell the classes apart.
MAX_NAMED = 10
MAX_POINTS = 500


def roc_points(member: np.ndarray, score: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """1 − specificity and sensitivity at each distinct threshold, thinned evenly along the curve."""
    level = np.unique(-score, return_inverse=True)[1]
    false, true = (np.r_[0, np.bincount(level, side).cumsum()] / side.sum() for side in (~member, member))
    moves = np.diff(np.floor((false + true) * MAX_POINTS / 2)) > 0
    kept = np.r_[True, moves] | np.r_[moves, True]
    return false[kept], true[kept]


def _square(width: float, xlabel: str, ylabel: str) -> tuple[Figure, Axes]:
    figure, axes = canvas(width, 3.2)
    axes.plot([0, 1], [0, 1], color="0.7", linestyle=":", linewidth=1)
    axes.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03), xlabel=xlabel, ylabel=ylabel, box_aspect=1)
    return figure, axes


def _roc_figure(labels: np.ndarray, probabilities: np.ndarray, classes: list[str]) -> Figure:
    shown = [1] if len(classes) == 2 else np.unique(labels).tolist()
    named = len(shown) <= MAX_NAMED
    figure, axes = _square(5 if named else 3.3, "1 − specificity", "sensitivity")
    lines, names = [], []
    for place, k in enumerate(shown):
        member, score = labels == k, probabilities[:, k]
        colour = class_colour(k if len(classes) <= MAX_NAMED else place) if named else INK
        lines += axes.plot(*roc_points(member, score), color=colour, alpha=1 if named else 0.4)
        name = classes[k] if len(classes[k]) <= 32 else f"{classes[k][:31]}…"
        names.append(f"{wrapped(name, 16)}: {class_auc(member, score):.3f}")
    if named:
        axes.legend(lines, names, title="AUC", frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def _reliability_figure(labels: np.ndarray, probabilities: np.ndarray) -> Figure:
    stated, observed, counts = reliability(labels, probabilities)
    figure, axes = _square(3.3, "probability of the likeliest class", "share in which it is right")
    axes.plot(stated, observed, color=INK, linewidth=1)
    axes.scatter(stated, observed, 6 + 150 * counts / counts.max(), color=INK, clip_on=False)
    axes.text(0.02, 0.97, f"calibration error {calibration_error(labels, probabilities):.3f}")
    return figure


@styled()
def curve_figures(labels: np.ndarray, probabilities: np.ndarray, classes: list[str]) -> list[tuple[str, Figure]]:
    """Captions and figures for the windows that got an answer. A ROC curve needs two classes among them."""
    figures = []
    if len(np.unique(labels)) > 1:
        caption = "ROC of the windows, for a class against the rest."
        figures.append((caption, _roc_figure(labels, probabilities, classes)))
    if len(labels):
        caption = "Reliability. Below the diagonal the model is too sure. A larger dot holds more windows."
        figures.append((caption, _reliability_figure(labels, probabilities)))
    return figures
