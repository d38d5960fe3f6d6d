"""What the report shows of a card: the card, the details of each line, and the calculator's data."""

from typing import Any

import numpy as np
import torch

from glasswave.data.windows import WindowSet
from glasswave.features.chain import Features, extract
from glasswave.features.glossary import GLOSSARY
from glasswave.report.html.card_page.card import card_table
from glasswave.report.html.card_page.distributions import distributions
from glasswave.report.html.card_page.excerpts import excerpts
from glasswave.report.html.card_page.head_map import electrodes
from glasswave.report.kinds.card import wording
from glasswave.report.kinds.card.chances import chance_rows
from glasswave.report.kinds.card.sheet import Line, Sheet
from glasswave.report.text.numbers import counted

# The measures are computed anew for the page. These bound that work, and leave enough for a histogram.
MAX_SAMPLES = 2**23
WINDOWS_A_CLASS = (30, 1000)


def _rows(windows: WindowSet) -> np.ndarray:
    """Evenly spaced within each class, so that a rare class keeps all of its own."""
    most = int(np.clip(MAX_SAMPLES // windows.x[0].size // len(windows.classes), *WINDOWS_A_CLASS))
    members = (np.flatnonzero(windows.labels == label) for label in range(len(windows.classes)))
    return np.concatenate([m[np.linspace(0, len(m) - 1, min(most, len(m))).astype(int)] for m in members])


def _detail(sheet: Sheet, line: Line, values: np.ndarray, rows: np.ndarray, windows: WindowSet) -> dict[str, Any]:
    return {
        "line": line,
        "meaning": GLOSSARY.get(line.column["measure"]),
        "distributions": distributions(sheet, line, values, windows.labels[rows]),
        "electrodes": electrodes(line.column, windows.layout),
        "excerpts": excerpts(line, values, rows, windows),
    }


def _calculator_data(sheet: Sheet) -> dict[str, Any]:
    def earned(points: np.ndarray) -> str:
        return counted(int(points[1]), "point") if sheet.binary else wording.earned(sheet, points)

    lines = [
        {"cuts": line.cuts, "points": line.points.tolist(), "earned": list(map(earned, line.points))}
        for line in sheet.lines
    ]
    return {"classes": sheet.classes, "unit": sheet.unit, "start": sheet.start.tolist(), "lines": lines}


def card_parts(sheet: Sheet, features: Features, windows: WindowSet) -> dict[str, Any]:
    rows, details = _rows(windows), []
    if sheet.lines:
        narrowed = features.narrowed(torch.tensor([line.feature for line in sheet.lines]))
        values = extract(narrowed, torch.from_numpy(windows.x[rows]), torch.device("cpu")).double().numpy()
        details = [_detail(sheet, line, values[:, line.feature], rows, windows) for line in sheet.lines]
    return {
        "sheet": sheet,
        "wording": wording,
        "table": card_table(sheet),
        "chances": chance_rows(sheet),
        "windows": "all" if len(rows) == len(windows.x) else len(rows),
        "details": details,
        "data": _calculator_data(sheet),
    }
