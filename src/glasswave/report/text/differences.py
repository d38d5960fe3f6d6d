"""How far each run of a sweep is behind the best, from their `predictions.csv`."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from glasswave.evaluation.paired import paired_difference

DIFFERENCE_COLUMNS = ["difference", "difference_low", "difference_high", "pairing"]
OTHER_WINDOWS = "other test windows"
# The columns of `predictions.csv` that identify a test window.
_WINDOW_COLUMNS = ["recording", "group", "start_s", "label"]


def read_predictions(folder: Path) -> pd.DataFrame | None:
    """Read a run's predictions, in an order that does not depend on its folds.

    The result is None if `predictions.csv` is missing, damaged or empty.
    """
    columns = [*_WINDOW_COLUMNS, "predicted"]
    try:
        # Everything is read as text, since a class may be called NA or 01.
        table = pd.read_csv(folder / "predictions.csv", usecols=columns, dtype=str, na_filter=False)
    except (OSError, ValueError):
        return None
    if table.empty:
        return None
    return table.sort_values(_WINDOW_COLUMNS, ignore_index=True)


def difference_cells(predictions: pd.DataFrame | None, best: pd.DataFrame | None) -> dict[str, Any]:
    """Return a run's cells of `DIFFERENCE_COLUMNS`: its balanced accuracy minus the best run's, with an interval.

    Where there is no interval, the cell "pairing" says why.
    """
    if predictions is None:
        return {"pairing": "predictions.csv unreadable"}
    if best is None:
        return {"pairing": "predictions.csv of the best run unreadable"}
    if not predictions[_WINDOW_COLUMNS].equals(best[_WINDOW_COLUMNS]):
        return {"pairing": OTHER_WINDOWS}
    labels, _ = pd.factorize(best["label"])
    groups, _ = pd.factorize(best["group"])
    correct = np.asarray(predictions["predicted"] == predictions["label"])
    correct_in_best = np.asarray(best["predicted"] == best["label"])
    difference, interval = paired_difference(labels, groups, correct, correct_in_best)
    if interval is None:
        return {"difference": difference, "pairing": "too few groups"}
    low, high = interval
    return {"difference": difference, "difference_low": low, "difference_high": high, "pairing": "paired"}
