"""What these groups would give by luck: the labels dealt anew, and a test that holds for all nuisances together."""

import numpy as np

from glasswave.data.windows import WindowSet


def _members(keys: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
    """`rows`, parted by their keys."""
    ordered = rows[np.argsort(keys[rows], kind="stable")]
    return np.split(ordered, np.flatnonzero(keys[ordered][1:] != keys[ordered][:-1]) + 1)


def permuted_labels(windows: WindowSet, rows: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """`(1 + count, rows)`: the true labels, then labels that are moved at the level at which they were given.

    Groups of one label swap it with each other, and so do the recordings of one label within any other group. Labels
    that change within a recording are rotated in time, which keeps the lengths of their stretches.
    """
    labels, groups, recordings = windows.labels[rows], windows.groups[rows], windows.recordings[rows]
    dealt = np.tile(labels, (1 + count, 1))

    def swap_among(units: list[np.ndarray]) -> list[np.ndarray]:
        """Returns the units that have several labels, which are left as they are."""
        if pure := [unit for unit in units if not np.ptp(labels[unit])]:
            swapped = rng.permuted(np.tile([labels[unit[0]] for unit in pure], (count, 1)), axis=1)
            dealt[1:, np.concatenate(pure)] = swapped.repeat([len(unit) for unit in pure], 1)
        return [unit for unit in units if np.ptp(labels[unit])]

    for group in swap_among(_members(groups, np.arange(len(rows)))):
        for recording in swap_among(_members(recordings, group)):
            # Copies of a window share its start, and keep sharing a label.
            moments = np.stack([windows.start_s[rows[recording]], labels[recording]], 1)
            _, first, moment = np.unique(moments, axis=0, return_index=True, return_inverse=True)
            turns = rng.integers(len(first), size=(count, 1))
            dealt[1:, recording] = labels[recording[first]][(moment.ravel() + turns) % len(first)]
    return dealt


def family_wise(scores: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray]:
    """From `(nuisances, 1 + deals)` scores, each nuisance's p-value and the score that it must beat for `level`.

    Each is held against the best of all nuisances in every deal (Westfall and Young's max-T). The true labels count as
    a deal, so that no p-value is 0.
    """
    centre, spread = scores.mean(1, keepdims=True), scores.std(1, keepdims=True).clip(1e-6)
    standard = (scores - centre) / spread
    best = standard.max(0)
    bar = np.sort(best)[-1 - int(level * len(best))]
    return (best >= standard[:, :1] - 1e-6).mean(1), (centre + bar * spread)[:, 0].clip(max=1)
