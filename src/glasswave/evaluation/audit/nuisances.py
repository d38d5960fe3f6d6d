"""The audit: each nuisance scored alone on a run's folds, and flagged where it does better than luck."""

from typing import Any

import numpy as np

from glasswave.data.windows import WindowSet
from glasswave.evaluation.audit import signals
from glasswave.evaluation.audit.acquisition import acquisition
from glasswave.evaluation.audit.null import family_wise, permuted_labels
from glasswave.evaluation.audit.scoring import balanced_accuracies, strongest_column
from glasswave.evaluation.audit.suspects import suspects
from glasswave.models.holdout import Split
from glasswave.training.sampling import times_before

DEALS = 499
# Under 5%, as the folds were stratified for the true labels, which favours these a little.
LEVEL = 0.04
# On much data, a lead too small to matter is still beyond luck.
LEAST_LEAD = 0.03
MOST_WINDOWS, FEWEST_WINDOWS, MOST_SAMPLES = 2000, 200, 2**25


def audit(windows: WindowSet, splits: list[Split], description: dict[str, Any], seed: int) -> dict[str, Any]:
    """The `audit` of metrics.json, with an entry for each nuisance that the data can show.

    `description` is the content of rules.json; an empty one names no feature.
    """
    rng = np.random.default_rng(seed)
    rows = _sample(windows, rng)
    inside = [(np.flatnonzero(np.isin(rows, train)), np.flatnonzero(np.isin(rows, test))) for train, test in splits]
    if not (inside := [(train, test) for train, test in inside if len(train) and len(test)]):
        return {}
    spectra = signals.Spectra.of(windows, rows)
    measured = {
        "mains": signals.mains(windows, spectra, windows.labels[rows]),
        "noise_floor": signals.noise_floor(windows, spectra),
        "offset": signals.offset(windows, spectra),
        "eyes": signals.eyes(windows, rows),
        "acquisition": acquisition(windows, rows),
    }
    nuisances = {name: nuisance for name, nuisance in measured.items() if nuisance}
    dealt = permuted_labels(windows, rows, DEALS, rng)
    scores = balanced_accuracies([nuisance.values for nuisance in nuisances.values()], dealt, inside)
    chance = 1 / len(np.unique(np.concatenate([dealt[0, test] for _, test in inside])))
    return {
        name: {
            "balanced_accuracy": float(score),
            "flagged": bool(p_value <= LEVEL and score >= chance + LEAST_LEAD),
            "chance": chance,
            "luck": float(luck),
            "p_value": float(p_value),
            "windows": len(rows),
            "strongest": nuisance.columns[strongest_column(nuisance.values.astype(float), dealt[0])],
            **suspects(description, nuisance.reaches),
            "options": nuisance.options,
            **nuisance.details,
        }
        for (name, nuisance), score, p_value, luck in zip(
            nuisances.items(), scores[:, 0], *family_wise(scores, LEVEL), strict=True
        )
    }


def _sample(windows: WindowSet, rng: np.random.Generator) -> np.ndarray:
    """All rows, or of large data as equal a number from each class of each recording as they allow."""
    most = min(MOST_WINDOWS, max(FEWEST_WINDOWS, MOST_SAMPLES // windows.x[0].size))
    if (count := len(windows.labels)) <= most:
        return np.arange(count)
    cells = np.unique(windows.recordings, return_inverse=True)[1] * len(windows.classes) + windows.labels
    shuffled = rng.permutation(count)
    turn = times_before(cells[shuffled])
    # Among cells that are as far along, the classes take turns too, so that a rare one is not lost.
    order = np.lexsort((times_before(turn * len(windows.classes) + windows.labels[shuffled]), turn))
    return np.sort(shuffled[order[:most]])
