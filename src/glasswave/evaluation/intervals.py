"""95% intervals for accuracies, from whole groups, that hold their coverage where the groups are few."""

import numpy as np

DRAWS = 4000
# The weight of the imagined group, where a real one has 1. It is the half count of Jeffreys' binomial interval.
PRIOR_WEIGHT = 0.5


def mean_share_interval(correct: np.ndarray, strata: np.ndarray, groups: np.ndarray) -> list[float]:
    """Return the 95% interval of the share of correct windows, averaged over the strata.

    A Bayesian bootstrap gives the groups random weights, so no draw loses a rare class. A few groups cannot show how
    bad the next might be, so one more is imagined: all wrong for the lower end, and all right for the upper.

    Args:
        correct: `(windows,)`, whether each window was classified correctly.
        strata: `(windows,)`, one value throughout for accuracy, or the labels for balanced accuracy.
        groups: `(windows,)`, each window's subject or recording.
    """
    n_correct, n_windows = _counts_by_group(correct, strata, groups)
    # (strata,): the size of the group that a window of the stratum typically lies in
    typical_size = (n_windows**2).sum(0) / n_windows.sum(0)

    # The exponential weights of groups with equal counts add up to one gamma weight, which keeps 100,000 groups quick.
    distinct, repeats = np.unique(np.stack([n_correct, n_windows], 1), axis=0, return_counts=True)
    distinct_correct = distinct[:, 0]
    distinct_windows = distinct[:, 1]
    rng = np.random.default_rng(0)
    weights = rng.standard_gamma(repeats, (DRAWS, len(distinct)))
    drawn_correct = weights @ distinct_correct  # (draws, strata)
    drawn_windows = weights @ distinct_windows

    # A subject with several classes may fail in all at once; where each has one, the classes fail independently.
    one_stratum_per_group = np.count_nonzero(distinct_windows) == len(distinct)
    n_imagined = len(typical_size) if one_stratum_per_group else 1
    imagined_windows = rng.standard_gamma(PRIOR_WEIGHT, (DRAWS, n_imagined)) * typical_size
    all_windows = drawn_windows + imagined_windows
    if_all_wrong = (drawn_correct / all_windows).mean(1)
    if_all_right = ((drawn_correct + imagined_windows) / all_windows).mean(1)
    return [float(np.quantile(if_all_wrong, 0.025)), float(np.quantile(if_all_right, 0.975))]


def _counts_by_group(correct: np.ndarray, strata: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the `(groups, strata)` counts of the correct windows, and of all windows."""
    _, group = np.unique(groups, return_inverse=True)
    _, stratum = np.unique(strata, return_inverse=True)
    n_strata = stratum.max() + 1
    n_cells = (group.max() + 1) * n_strata
    cell = group * n_strata + stratum
    n_correct = np.bincount(cell, weights=correct, minlength=n_cells)
    n_windows = np.bincount(cell, minlength=n_cells).astype(float)
    return n_correct.reshape(-1, n_strata), n_windows.reshape(-1, n_strata)
