"""How far each run of a sweep is behind the best, from their `predictions.csv`."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from glasswave.evaluation.paired import paired_difference

DIFFERENCE_COLUMNS = ["difference", "difference_low", "difference_high", "pairing"]
OTHER_WINDOWS = "other test windows"
_WINDOW = ["recording", "group", "start_s", "label"]


def read_answers(folder: Path) -> pd.DataFrame | None:
    """In an order that does not depend on the folds. None where the file is missing or damaged."""
    try:
        # A class may be called NA or 01.
        table = pd.read_csv(folder / "predictions.csv", usecols=[*_WINDOW, "predicted"], dtype=str, na_filter=False)
    except (OSError, ValueError):
        return None
    return table.sort_values(_WINDOW, ignore_index=True) if len(table) else None


def difference_cells(answers: pd.DataFrame | None, best: pd.DataFrame | None) -> dict[str, Any]:
    """`pairing` says why there is no interval, where there is none."""
    if answers is None or best is None:
        return {"pairing": f"predictions.csv {'of the best run ' * (answers is not None)}unreadable"}
    if not answers[_WINDOW].equals(best[_WINDOW]):
        return {"pairing": OTHER_WINDOWS}
    labels, groups = (pd.factorize(best[column])[0] for column in ("label", "group"))
    right, right_in_best = (np.asarray(table["predicted"] == table["label"]) for table in (answers, best))
    difference, interval = paired_difference(labels, groups, right, right_in_best)
    if interval is None:
        return {"difference": difference, "pairing": "too few groups"}
    return dict(zip(DIFFERENCE_COLUMNS, (difference, *interval, "paired"), strict=True))
