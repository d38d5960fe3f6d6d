"""What the report shows of a card: the card itself, the details of each line, and the calculator's data."""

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
from glasswave.report.html.card_page.line_definitions import line_definitions
from glasswave.report.kinds.card import wording
from glasswave.report.kinds.card.chances import chance_rows
from glasswave.report.kinds.card.sheet import Line, Sheet
from glasswave.report.text.numbers import counted

# The measures are computed anew for the page. These bound that work, and leave enough for a histogram.
MAX_SAMPLES = 2**23
MIN_WINDOWS_PER_CLASS = 30
MAX_WINDOWS_PER_CLASS = 1000


def card_parts(sheet: Sheet, features: Features, windows: WindowSet) -> dict[str, Any]:
    """Return what `sections.html` reads as `card`, given the fitted `features` and the training `windows`."""
    rows = _sampled_rows(windows)
    details = []
    if sheet.lines:
        card_features = features.narrowed(torch.tensor([line.feature for line in sheet.lines]))
        x = torch.from_numpy(windows.x[rows])
        values = extract(card_features, x, torch.device("cpu")).double().numpy()  # (rows, features)
        details = [_line_details(sheet, line, values[:, line.feature], rows, windows) for line in sheet.lines]
    definitions = line_definitions(sheet, features, windows)
    return {
        "sheet": sheet,
        "wording": wording,
        "table": card_table(sheet),
        "chances": chance_rows(sheet),
        "windows": "all" if len(rows) == len(windows.x) else len(rows),
        "details": details,
        "definitions": definitions.lines,
        "steps": definitions.steps,
        "bands": definitions.bands,
        "calculator_data": _calculator_data(sheet),
    }


def _sampled_rows(windows: WindowSet) -> np.ndarray:
    """Return the indices of the windows to draw from: evenly spaced within each class, and all of a rare class."""
    affordable = MAX_SAMPLES // windows.x[0].size // len(windows.classes)
    max_per_class = int(np.clip(affordable, MIN_WINDOWS_PER_CLASS, MAX_WINDOWS_PER_CLASS))
    rows = []
    for label in range(len(windows.classes)):
        members = np.flatnonzero(windows.labels == label)
        spread = np.linspace(0, len(members) - 1, min(max_per_class, len(members))).astype(int)
        rows.append(members[spread])
    return np.concatenate(rows)


def _line_details(sheet: Sheet, line: Line, values: np.ndarray, rows: np.ndarray, windows: WindowSet) -> dict[str, Any]:
    """Return the contents of one line's section. `values` is the line's measure in the windows `rows`."""
    return {
        "line": line,
        "meaning": GLOSSARY.get(line.column["measure"]),
        "distributions": distributions(sheet, line, values, windows.labels[rows]),
        "electrodes": electrodes(line.column, windows.layout),
        "excerpts": excerpts(line, values, rows, windows),
    }


def _calculator_data(sheet: Sheet) -> dict[str, Any]:
    """Return the card as `calculator.js` reads it. A line's `earned` is the points of each bin in words."""
    lines = []
    for line in sheet.lines:
        if sheet.binary:
            earned = [counted(int(points[1]), "point") for points in line.points]
        else:
            earned = [wording.points_text(sheet, points) for points in line.points]
        lines.append({"cuts": line.cuts, "points": line.points.tolist(), "earned": earned})
    return {"classes": sheet.classes, "unit": sheet.unit, "start": sheet.start.tolist(), "lines": lines}
