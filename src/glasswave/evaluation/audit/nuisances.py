"""The audit: each nuisance scored alone on a run's folds, and flagged where it beats its null distribution."""

from typing import Any

import numpy as np

from glasswave.data.windows import WindowSet
from glasswave.evaluation.audit import covariates, signals
from glasswave.evaluation.audit.acquisition import acquisition
from glasswave.evaluation.audit.finding import NotRun, Nuisance
from glasswave.evaluation.audit.null import family_wise, permuted_labels
from glasswave.evaluation.audit.remedies import ruling_out
from glasswave.evaluation.audit.scoring import balanced_accuracies, strongest_column
from glasswave.evaluation.audit.suspects import AuditedModel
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


def audit_metrics(windows: WindowSet, splits: list[Split], model: AuditedModel, seed: int) -> dict[str, Any]:
    """Return the audit's part of metrics.json.

    Args:
        windows: The run's windows.
        splits: The run's folds.
        model: The final model, whose lines or features are named where they can read a nuisance.
        seed: Seeds the sample of windows and the permutations.

    Returns:
        audit: An entry for each nuisance that was scored.
        audit_not_run: An entry for each of the others, with the reason.
        audit_options: The overrides that rule out the features of all flagged nuisances together.
    """
    rng = np.random.default_rng(seed)
    rows = _sample_rows(windows, rng)
    sample_splits = _splits_within(rows, splits)
    checks = _measure_nuisances(windows, rows)
    if not sample_splits:
        checks = dict.fromkeys(checks, NotRun("the audit's sample leaves no fold both training and test windows"))
    nuisances = {name: check for name, check in checks.items() if isinstance(check, Nuisance)}
    entries = _scored(nuisances, windows, rows, sample_splits, rng) if nuisances else {}

    candidates = model.candidates(windows.sfreq)
    for name, nuisance in nuisances.items():
        entries[name] |= {
            **model.suspects(nuisance.affects, windows.sfreq),
            "candidates": sum(map(nuisance.affects, candidates)),
            "options": ruling_out([nuisance], candidates, model.excluded),
            "filter_options": nuisance.filter_options,
            **nuisance.details,
        }
    not_run = {
        name: {"reason": check.reason, **model.suspects(check.affects, windows.sfreq)}
        for name, check in checks.items()
        if isinstance(check, NotRun)
    }
    advised = [nuisances[name] for name, entry in entries.items() if entry["flagged"] and entry["options"]]
    options = ruling_out(advised, candidates, model.excluded)
    return {"audit": entries, "audit_not_run": not_run, "audit_options": options}


def _scored(
    nuisances: dict[str, Nuisance],
    windows: WindowSet,
    rows: np.ndarray,
    sample_splits: list[Split],
    rng: np.random.Generator,
) -> dict[str, dict[str, Any]]:
    """Score each nuisance alone, and flag it where it beats permuted labels. The splits are positions in `rows`."""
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
        }
    return entries


def _measure_nuisances(windows: WindowSet, rows: np.ndarray) -> dict[str, Nuisance | NotRun]:
    """Return each nuisance's measurements on the rows, or why there are none, by name."""
    # The windows of a corpus are read from their files once.
    sample = windows.repeated(rows, windows.x[rows])
    positions = np.arange(len(rows))
    spectra = signals.Spectra.of(sample, positions)
    measured: dict[str, Nuisance | NotRun] = {
        "mains": signals.mains(windows, spectra, windows.labels[rows]),
        "noise_floor": signals.noise_floor(windows, spectra),
        "offset": signals.offset(windows, spectra),
        "eyes": signals.eyes(sample, positions),
        "acquisition": acquisition(windows, rows),
    }
    for name in windows.covariates:
        measured[covariates.PREFIX + name] = covariates.covariate(windows, rows, name)
    return measured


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
