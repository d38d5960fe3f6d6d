"""The audit: each nuisance scored alone on a run's folds, and flagged where it beats its null distribution."""

from typing import Any

import numpy as np

from glasswave.data.windows import WindowSet
from glasswave.evaluation.audit import signals
from glasswave.evaluation.audit.acquisition import acquisition
from glasswave.evaluation.audit.finding import Nuisance
from glasswave.evaluation.audit.null import family_wise, permuted_labels
from glasswave.evaluation.audit.scoring import balanced_accuracies, strongest_column
from glasswave.evaluation.audit.suspects import suspects
from glasswave.models.holdout import Split
from glasswave.training.sampling import times_before

PERMUTATIONS = 499
# Under 5%, as the folds were stratified for the true labels, which favours these a little.
SIGNIFICANCE_LEVEL = 0.04
# On much data, a lead over chance that is too small to matter is still significant.
MIN_LEAD = 0.03
# The audit takes as many windows as hold `MAX_SAMPLES` signal values, within these bounds.
MIN_WINDOWS = 200
MAX_WINDOWS = 2000
MAX_SAMPLES = 2**25


def audit(windows: WindowSet, splits: list[Split], description: dict[str, Any], seed: int) -> dict[str, Any]:
    """Return the `audit` of metrics.json, with an entry for each nuisance that the data can show.

    Args:
        windows: The run's windows.
        splits: The run's folds.
        description: The content of rules.json. If it is empty, no feature is named as a suspect.
        seed: Seeds the sample of windows and the permutations.
    """
    rng = np.random.default_rng(seed)
    rows = _sample_rows(windows, rng)
    sample_splits = _splits_within(rows, splits)
    if not sample_splits:
        return {}
    nuisances = _measure_nuisances(windows, rows)

    label_sets = permuted_labels(windows, rows, PERMUTATIONS, rng)
    true_labels = label_sets[0]
    scores = balanced_accuracies([nuisance.values for nuisance in nuisances.values()], label_sets, sample_splits)
    p_values, critical_scores = family_wise(scores, SIGNIFICANCE_LEVEL)
    tested_labels = np.concatenate([true_labels[test] for _, test in sample_splits])
    chance = 1 / len(np.unique(tested_labels))

    entries = {}
    for index, (name, nuisance) in enumerate(nuisances.items()):
        score = scores[index, 0]
        entries[name] = {
            "balanced_accuracy": float(score),
            "flagged": bool(p_values[index] <= SIGNIFICANCE_LEVEL and score >= chance + MIN_LEAD),
            "chance": chance,
            "luck": float(critical_scores[index]),
            "p_value": float(p_values[index]),
            "windows": len(rows),
            "strongest": nuisance.columns[strongest_column(nuisance.values.astype(float), true_labels)],
            **suspects(description, nuisance.affects),
            "options": nuisance.options,
            **nuisance.details,
        }
    return entries


def _measure_nuisances(windows: WindowSet, rows: np.ndarray) -> dict[str, Nuisance]:
    """Return the nuisances that the rows can show, by name."""
    spectra = signals.Spectra.of(windows, rows)
    measured = {
        "mains": signals.mains(windows, spectra, windows.labels[rows]),
        "noise_floor": signals.noise_floor(windows, spectra),
        "offset": signals.offset(windows, spectra),
        "eyes": signals.eyes(windows, rows),
        "acquisition": acquisition(windows, rows),
    }
    return {name: nuisance for name, nuisance in measured.items() if nuisance is not None}


def _splits_within(rows: np.ndarray, splits: list[Split]) -> list[Split]:
    """Return the folds as positions in `rows`, without the folds that are left with an empty side."""
    restricted = []
    for train, test in splits:
        train_positions = np.flatnonzero(np.isin(rows, train))
        test_positions = np.flatnonzero(np.isin(rows, test))
        if len(train_positions) and len(test_positions):
            restricted.append((train_positions, test_positions))
    return restricted


def _sample_rows(windows: WindowSet, rng: np.random.Generator) -> np.ndarray:
    """Return all rows or, of large data, as equal a number from each class of each recording as they allow."""
    n_windows = len(windows.labels)
    n_classes = len(windows.classes)
    sample_size = min(MAX_WINDOWS, max(MIN_WINDOWS, MAX_SAMPLES // windows.x[0].size))
    if n_windows <= sample_size:
        return np.arange(n_windows)
    _, recording = np.unique(windows.recordings, return_inverse=True)
    stratum = recording * n_classes + windows.labels
    shuffled = rng.permutation(n_windows)
    # First one window of each stratum, then a second, and so on.
    rank_in_stratum = times_before(stratum[shuffled])
    # Among windows of equal rank the classes alternate, so that a rare class is not lost.
    rank_in_class = times_before(rank_in_stratum * n_classes + windows.labels[shuffled])
    order = np.lexsort((rank_in_class, rank_in_stratum))
    return np.sort(shuffled[order[:sample_size]])
