"""The null distribution of the audit: permuted labels, and a test that holds for all nuisances together."""

import numpy as np

from glasswave.data.windows import WindowSet


def permuted_labels(windows: WindowSet, rows: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return `(1 + count, rows)` labels: first the true ones, and then `count` permutations.

    Labels are permuted at the level at which they were given. Groups with one label swap it with each other, and so do
    the recordings with one label within any other group. Labels that change within a recording are rotated in time,
    which keeps the lengths of their stretches.
    """
    labels = windows.labels[rows]
    recordings = windows.recordings[rows]
    start_s = windows.start_s[rows]
    label_sets = np.tile(labels, (1 + count, 1))

    def permute_among(units: list[np.ndarray]) -> list[np.ndarray]:
        """Permute the labels among the units that have one label, and return the other units."""
        uniform = [unit for unit in units if np.ptp(labels[unit]) == 0]
        if uniform:
            unit_labels = [labels[unit[0]] for unit in uniform]
            unit_sizes = [len(unit) for unit in uniform]
            permuted = rng.permuted(np.tile(unit_labels, (count, 1)), axis=1)  # (count, units)
            label_sets[1:, np.concatenate(uniform)] = permuted.repeat(unit_sizes, 1)
        return [unit for unit in units if np.ptp(labels[unit]) > 0]

    mixed_groups = permute_among(_split_by(windows.groups[rows], np.arange(len(rows))))
    for group in mixed_groups:
        mixed_recordings = permute_among(_split_by(recordings, group))
        for recording in mixed_recordings:
            label_sets[1:, recording] = _rotated(labels[recording], start_s[recording], count, rng)
    return label_sets


def _split_by(keys: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
    """Split the rows into one array for each value of `keys[rows]`."""
    ordered = rows[np.argsort(keys[rows], kind="stable")]
    ordered_keys = keys[ordered]
    key_changes = np.flatnonzero(ordered_keys[1:] != ordered_keys[:-1]) + 1
    return np.split(ordered, key_changes)


def _rotated(labels: np.ndarray, start_s: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return `(count, windows)`: one recording's labels, shifted circularly in time by random amounts."""
    # Copies of a window share its start, and keep sharing a label.
    start_and_label = np.stack([start_s, labels], 1)
    _, first_copy, time_index = np.unique(start_and_label, axis=0, return_index=True, return_inverse=True)
    labels_in_time = labels[first_copy]
    shifts = rng.integers(len(labels_in_time), size=(count, 1))
    return labels_in_time[(time_index.ravel() + shifts) % len(labels_in_time)]


def family_wise(scores: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each nuisance's p-value, and the critical score that it must beat to be significant at `level`.

    `scores` is `(nuisances, 1 + permutations)`, with the true labels first. Each nuisance is compared with the best of
    all nuisances in every permutation (Westfall and Young's max-T). The true labels count as a permutation, so that no
    p-value is 0.
    """
    mean = scores.mean(1, keepdims=True)
    std = scores.std(1, keepdims=True).clip(1e-6)
    standardised = (scores - mean) / std
    null_maxima = standardised.max(0)
    observed = standardised[:, :1]
    p_values = (null_maxima >= observed - 1e-6).mean(1)

    n_allowed_above = int(level * len(null_maxima))
    critical_value = np.sort(null_maxima)[-1 - n_allowed_above]
    critical_scores = (mean + critical_value * std)[:, 0].clip(max=1)
    return p_values, critical_scores
