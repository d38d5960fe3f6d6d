"""`predictions.csv`, and the columns that it has in common with `glasswave predict`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from glasswave.data.windows import WindowSet
from glasswave.models.network import Decisions
from glasswave.runs.format import reading_run
from glasswave.runs.spreadsheet import as_text, sheet_at


def decision_header(classes: list[str], gives_sets: bool) -> list[str]:
    """Return the columns of a decision. A model that `gives_sets` also lists the compatible classes."""
    header = ["predicted", *(f"p_{name}" for name in classes)]
    return [*header, "compatible"] if gives_sets else header


def decision_cells(decisions: Decisions, classes: list[str], gives_sets: bool) -> Iterator[list[Any]]:
    """Yield each window's cells under `decision_header`. `predicted` is empty where the model abstains."""
    names = [*classes, ""]
    probabilities = decisions.probabilities.astype(float).round(8).tolist()
    for predicted, shares, admissible in zip(decisions.predicted, probabilities, decisions.admissible, strict=True):
        compatible = ["|".join(n for n, ok in zip(classes, admissible, strict=True) if ok)] if gives_sets else []
        yield [names[predicted], *shares, *compatible]


def write_predictions(
    path: Path,
    windows: WindowSet,
    rows: np.ndarray,
    decisions: Decisions,
    gives_sets: bool,
    folds: np.ndarray | None = None,
) -> None:
    """Write `predictions.csv` for the `decisions` on the windows `rows`. Without `folds`, it lacks that column."""
    classes = windows.classes
    places = {
        "recording": windows.recordings[rows],
        "group": windows.groups[rows],
        "start_s": windows.start_s[rows].round(6),
        **({} if folds is None else {"fold": folds}),
        "label": np.array(classes)[windows.labels[rows]],
    }
    place_columns = [column.tolist() for column in places.values()]
    cells = zip(*place_columns, decision_cells(decisions, classes, gives_sets), strict=True)
    with sheet_at(path, [*places, *decision_header(classes, gives_sets)]) as sheet:
        sheet.write([*place, *decision] for *place, decision in cells)


def read_decisions(path: Path, classes: list[str], count: int) -> Decisions:
    """Read the `count` decisions of a `predictions.csv`. Only the predicted class counts as admissible."""
    import pandas as pd  # Slow to load, and `predict` does not otherwise need it.

    with reading_run(path):
        table = pd.read_csv(path, dtype=str, na_filter=False)
        if len(table) != count:
            raise ValueError(f"it has {len(table)} rows for {count} windows")
        probabilities = table[[f"p_{name}" for name in classes]].to_numpy(np.float32)
        numbers = {as_text(name): number for number, name in enumerate(classes)} | {"": -1}
        predicted = np.array([numbers[name] for name in table["predicted"]])
    return Decisions(probabilities, predicted[:, None] == np.arange(len(classes)), predicted)
