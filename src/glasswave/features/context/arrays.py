"""Context for windows that come from no file: the given windows of each recording are its grid."""

import numpy as np
import torch
from torch import Tensor

from glasswave.features.context.step import Context


def in_context_of_each_other(
    context: Context, values: Tensor, recordings: np.ndarray, start_s: np.ndarray, subjects: np.ndarray
) -> tuple[Tensor, np.ndarray]:
    """Return the `(windows, n_blocks · measures)` values in context on the CPU, and which windows have a history.

    Args:
        context: The step.
        values: `(windows, measures)`, in any order.
        recordings: `(windows,)`, the name of each window's recording.
        start_s: `(windows,)`, its start there.
        subjects: `(windows,)`, its subject. Only `baseline=subject` reads these.
    """
    context = context.for_measures(torch.arange(values.shape[1], device="cpu")).cpu()
    values = values.cpu()
    usual = None
    if not context.options.uses_only_the_past:
        usual = torch.empty_like(values)
        owners = subjects if context.baseline == "subject" else recordings
        for owner in np.unique(owners):
            rows = np.flatnonzero(owners == owner)
            usual[rows] = context.median(values[rows])

    result = values.new_empty(len(values), context.n_blocks * values.shape[1])
    has_history = np.zeros(len(values), bool)
    for name in np.unique(recordings):
        rows = np.flatnonzero(recordings == name)
        rows = rows[np.argsort(start_s[rows], kind="stable")]
        times = torch.from_numpy(start_s[rows].astype(float))
        grid = values[rows]
        result[rows] = context(grid, times, grid, times, None if usual is None else usual[rows])
        has_history[rows] = context.has_history(times, times).numpy()
    return result, has_history
