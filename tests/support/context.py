"""Context by brute force in NumPy, from its definition in the docs."""

import numpy as np


def brute_force(own, start_s, grid, grid_s, log, window_s, baseline=None, mean_s=(), past_s=(30, 150), pool=None):
    """Return the windows' values in context. `grid` has the sound grid windows, and `pool` those of the subject."""
    rows = []
    for x, t in zip(own.astype(float), start_s, strict=True):
        age = (t - grid_s).round(6)
        row = [x]
        if baseline == "past":
            earlier = grid[(age >= max(past_s[0], window_s)) & (age <= past_s[1])]
            earlier = earlier if len(earlier) else grid[(age >= window_s) & (age <= past_s[1])]
            usual = np.median(earlier, 0) if len(earlier) else x
        else:
            usual = np.median(grid if pool is None else pool, 0)
        if baseline:
            row.append(np.where(log, x / np.where(log, usual, 1), x - usual))
        for span_s in mean_s:
            terms = np.vstack([x, grid[(age >= window_s) & (age <= span_s - window_s)]])
            row.append(np.where(log, np.exp(np.log(np.where(log, terms, 1)).mean(0)), terms.mean(0)))
        rows.append(np.concatenate(row))
    return np.array(rows)
