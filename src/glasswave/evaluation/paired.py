"""The difference in balanced accuracy between two runs that were tested on the same windows."""

import numpy as np
from scipy.special import stdtrit

from glasswave.evaluation.stretches import has_one_label, numbered


def paired_difference(
    labels: np.ndarray, groups: np.ndarray, correct: np.ndarray, correct_in_other: np.ndarray
) -> tuple[float, list[float] | None]:
    """Return one run's balanced accuracy less another's, and the 95% interval of that difference.

    The interval is Student's, on the jackknife's variance: a bootstrap is too narrow where the groups are few. It is
    None if a class has a single group.

    Args:
        labels, groups: `(windows,)`, each window's class, and its subject or recording.
        correct, correct_in_other: `(windows,)`, whether each of the two runs classified the window correctly. For a
            mean over seeds, it is the share of the seeds that did: more seeds are not more groups.
    """
    label = numbered(labels)
    group = numbered(groups)
    n_groups = group.max() + 1
    n_classes = label.max() + 1
    counts = np.zeros((n_groups, n_classes))
    np.add.at(counts, (group, label), 1)
    gains = np.zeros((n_groups, n_classes))
    np.add.at(gains, (group, label), correct.astype(float) - correct_in_other)

    class_sizes = counts.sum(0)
    difference = float((gains.sum(0) / class_sizes).mean())
    if (counts == class_sizes).any():
        return difference, None

    leave_one_out = ((gains.sum(0) - gains) / (class_sizes - counts)).mean(1)  # (groups,)
    variance = ((leave_one_out - difference) ** 2).sum() * (1 - 1 / n_groups)
    # Unequal groups count as fewer.
    group_weights = (counts / class_sizes).mean(1)
    effective_groups = 1 / (group_weights**2).sum()
    # Groups that all agree by chance give no variance, so one more disagreement is allowed for.
    if has_one_label(label, group).all():
        # A model tends to get all of such a group right, or none of it.
        one_disagreement = 1 / effective_groups
    else:
        one_disagreement = 1 / (class_sizes.min() * n_classes)
    t_quantile = stdtrit(max(effective_groups - 1, 1), 0.975)
    margin = float(t_quantile * np.sqrt(variance + one_disagreement**2))
    return difference, [max(-1.0, difference - margin), min(1.0, difference + margin)]
