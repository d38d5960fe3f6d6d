"""What the report shows of a card: the card itself, the details of each line, and the calculator's data."""

from typing import Any

import numpy as np

from glasswave.data.windows import WindowSet
from glasswave.features.chain import Features
from glasswave.features.glossary import GLOSSARY
from glasswave.report.html.card_page.card import card_table
from glasswave.report.html.card_page.distributions import distributions
from glasswave.report.html.card_page.excerpts import excerpts
from glasswave.report.html.card_page.head_map import electrodes
from glasswave.report.html.card_page.line_definitions import line_definitions
from glasswave.report.html.card_page.line_values import Alone, LineValues, line_values
from glasswave.report.kinds.card import wording
from glasswave.report.kinds.card.chances import chance_rows
from glasswave.report.kinds.card.sheet import Line, Sheet
from glasswave.report.text.numbers import counted


def card_parts(sheet: Sheet, features: Features, windows: WindowSet) -> dict[str, Any]:
    """Return what `sections.html` reads as `card`, given the fitted `features` and the training `windows`."""
    sample = line_values(sheet.lines, features, windows) if sheet.lines else LineValues(np.zeros(0, int), [], [])
    rows = sample.rows
    details = [
        _line_details(sheet, line, values, alone, rows, windows)
        for line, values, alone in zip(sheet.lines, sample.values, sample.alone, strict=True)
    ]
    n_recordings = len(np.unique(windows.recordings[rows]))
    has_fewer_recordings = features.context and n_recordings < len(np.unique(windows.recordings))
    definitions = line_definitions(sheet, features, windows)
    return {
        "sheet": sheet,
        "wording": wording,
        "table": card_table(sheet),
        "chances": chance_rows(sheet),
        "windows": "all" if len(rows) == len(windows.x) else len(rows),
        "recordings": n_recordings if has_fewer_recordings else None,
        "has_context": any(sample.alone),
        "details": details,
        "definitions": definitions.lines,
        "steps": definitions.steps,
        "bands": definitions.bands,
        "calculator_data": _calculator_data(sheet),
    }


def _line_details(
    sheet: Sheet, line: Line, values: np.ndarray, alone: Alone | None, rows: np.ndarray, windows: WindowSet
) -> dict[str, Any]:
    """Return the contents of one line's section. `values` is the line's measure in the windows `rows`."""
    return {
        "line": line,
        "meaning": GLOSSARY.get(line.column["measure"]),
        "distributions": distributions(sheet, line, values, windows.labels[rows]),
        "electrodes": electrodes(line.column, windows.layout),
        "excerpts": excerpts(line, values, rows, windows, alone),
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
