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


def read_all_predictions(folders: list[Path]) -> list[pd.DataFrame] | None:
    """Read the predictions of several runs. The result is None if any of them cannot be read."""
    tables = [table for table in map(read_predictions, folders) if table is not None]
    return tables if len(tables) == len(folders) else None


def _share_correct(tables: list[pd.DataFrame]) -> np.ndarray:
    """Return, for each window, the share of the runs that classified it correctly."""
    return np.mean([table["predicted"] == table["label"] for table in tables], axis=0)


def difference_cells(predictions: list[pd.DataFrame] | None, best: list[pd.DataFrame] | None) -> dict[str, Any]:
    """Return a row's cells of `DIFFERENCE_COLUMNS`: its balanced accuracy minus the best row's, with an interval.

    Each of the two rows has a table for each of its seeds. Where there is no interval, the cell "pairing" says why.
    """
    if predictions is None:
        return {"pairing": "predictions.csv unreadable"}
    if best is None:
        return {"pairing": "predictions.csv of the best run unreadable"}
    windows = best[0][_WINDOW_COLUMNS]
    if not all(table[_WINDOW_COLUMNS].equals(windows) for table in [*predictions, *best]):
        return {"pairing": OTHER_WINDOWS}
    labels, _ = pd.factorize(windows["label"])
    groups, _ = pd.factorize(windows["group"])
    difference, interval = paired_difference(labels, groups, _share_correct(predictions), _share_correct(best))
    if interval is None:
        return {"difference": difference, "pairing": "too few groups"}
    low, high = interval
    return {"difference": difference, "difference_low": low, "difference_high": high, "pairing": "paired"}
