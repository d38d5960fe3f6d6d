"""The grid of a recording of which only windows in memory are known, and the check that it hides the labels."""

import numpy as np
from scipy.stats import mannwhitneyu

from glasswave.errors import GlasswaveError

# Times that differ by less than this share of a window are the same, as in the context step.
SLACK = 1e-3
# Gaps are refused if they would lie so close to the labels by chance less often than this,
MAX_CHANCE = 1e-4
# and if a gap there is longer than one elsewhere in this share of all comparisons, where ties count half.
MIN_LONGER_SHARE = 0.65
MIN_GAPS = 3

REMEDY = (
    "Cut each whole recording into windows end to end, labelled or not, and choose the labelled ones afterwards: "
    "TimedWindows(X, recordings, start_s)[is_labelled]. load_dataset(..., context=True) does that for you."
)


def end_to_end(start_s: np.ndarray, window_s: float) -> np.ndarray | None:
    """Return which of a recording's windows, whose `start_s` rise, are its grid; or None if that is ambiguous.

    Windows that do not overlap are all on the grid. Of windows that slide by a whole fraction of their length, the
    grid has the first, and those a whole number of lengths after it.
    """
    step_s = np.diff(start_s).min(initial=window_s)
    if step_s >= window_s * (1 - SLACK):
        return np.ones(len(start_s), bool)
    steps_per_window = round(window_s / step_s)
    steps = (start_s - start_s[0]) / window_s * steps_per_window
    if np.abs(steps - steps.round()).max() > SLACK * steps_per_window:
        return None
    return steps.round() % steps_per_window == 0


def gaps_between(start_s: np.ndarray, grid_start_s: np.ndarray, window_s: float) -> np.ndarray:
    """Return how much of the grid is missing between each two neighbours of the rising `start_s`, in windows."""
    missing = np.diff(grid_start_s) / window_s - 1
    missing[missing < SLACK] = 0
    missing_so_far = np.concatenate([[0], missing.cumsum()])
    grid_rows = (np.searchsorted(grid_start_s, start_s + SLACK * window_s, "right") - 1).clip(0)
    # Rounding makes ties of gaps that are equal.
    return np.diff(missing_so_far[grid_rows]).round(3)


def check_gaps(gaps: np.ndarray, before: np.ndarray, after: np.ndarray) -> None:
    """Refuse `gaps` that line up with the changes of label, or with a class.

    Each argument has an entry for two neighbouring windows. `before` and `after` are their labels.
    """
    suspects = {"changes of label": before != after}
    suspects |= {f"windows of {label}": after == label for label in np.unique(after)}
    for name, is_suspect in suspects.items():
        if _are_longer(gaps[is_suspect], gaps[~is_suspect]):
            raise GlasswaveError(
                f"The gaps between the windows line up with the labels: there is one at "
                f"{np.count_nonzero(gaps[is_suspect])} of the {is_suspect.sum()} {name}, and they are shorter or rarer "
                f"elsewhere. The time before a window would give its label away, and the score would be false. {REMEDY}"
            )


def _are_longer(gaps: np.ndarray, others: np.ndarray) -> bool:
    """Return whether `gaps` are clearly longer than the `others`. Where there is no gap, the length is 0."""
    if np.count_nonzero(gaps) < MIN_GAPS or not len(others):
        return False
    test = mannwhitneyu(gaps, others, alternative="greater", method="asymptotic")
    longer_share = test.statistic / (len(gaps) * len(others))
    return bool(test.pvalue < MAX_CHANCE and longer_share >= MIN_LONGER_SHARE)
