"""The table from points to probability."""

import math
from itertools import groupby

import numpy as np

from glasswave.report.kinds.card.sheet import Sheet
from glasswave.report.text.numbers import figure

# Totals share a column unless one of these probabilities lies between them. 0.5 is where the answer changes.
COLUMN_EDGES = (0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95)
# With more than two classes, there is a column for the smallest lead that gives each of these odds.
COLUMN_ODDS = (1, 1.5, 2, 4, 10, 30, 100)
# Larger log odds are shown as this, so that the odds stay finite.
MAX_LOG_ODDS = 50


def _whole_percent(probability: float) -> str:
    if probability < 0.005:
        return "<1"
    if probability >= 0.995:
        return ">99"
    return f"{100 * probability:.0f}"


def probability_text(low: float, high: float | None = None) -> str:
    """Return a probability, or the range from `low` to `high`, in whole percent. It is never a certain 0 or 100."""
    high = high or low
    low_text = _whole_percent(low)
    high_text = _whole_percent(high)
    if low_text == high_text:
        return f"{low_text}%"
    if low_text == "<1":
        return f"≤ {math.ceil(100 * high)}%"
    if high_text == ">99":
        return f"≥ {math.floor(100 * low)}%"
    return f"{low_text}–{high_text}%"


def chance_rows(sheet: Sheet) -> list[list[str]]:
    """Return the rows of the table from points to probability. Each row starts with its label."""
    columns = _columns_by_total(sheet) if sheet.binary else _columns_by_lead(sheet)
    return [list(row) for row in zip(*columns, strict=True)]


def _columns_by_total(sheet: Sheet) -> list[tuple[str, ...]]:
    """Return a binary card's columns: ranges of the total, each with the probability of the second class."""
    min_points, max_points = sheet.point_range()
    probability_at = {
        total: sheet.probabilities(sheet.start + np.array([0, total]))[1]
        for total in range(min_points[1], max_points[1] + 1)
    }

    def column_of(total: int) -> int:
        return sum(probability_at[total] > edge for edge in COLUMN_EDGES)

    columns: list[tuple[str, ...]] = [("total", f"probability of {sheet.classes[1]}")]
    for _, group in groupby(probability_at, column_of):
        totals = list(group)
        low, high = totals[0], totals[-1]
        dash = " to " if low < 0 else "–"
        heading = f"{low}{dash}{high}" if high > low else str(low)
        columns.append((heading, probability_text(probability_at[low], probability_at[high])))
    return columns


def _columns_by_lead(sheet: Sheet) -> list[tuple[str, ...]]:
    """Return the columns for more than two classes: leads over the runner-up, with their odds and probabilities."""
    min_points, max_points = sheet.point_range()
    max_lead = int((sheet.start + max_points).max() - (sheet.start + min_points).min())
    leads = {min(max_lead, math.ceil(math.log(odds) / sheet.unit)) for odds in COLUMN_ODDS}
    n_rivals = len(sheet.classes) - 1
    columns: list[tuple[str, ...]] = [("lead in points", "odds, leader : runner-up", "probability of the leader")]
    for lead in sorted(leads):
        runner_up_odds = math.exp(-min(sheet.unit * lead, MAX_LOG_ODDS))
        low = 1 / (1 + n_rivals * runner_up_odds)  # All rivals tie for second place.
        high = 1 / (1 + runner_up_odds)  # All but the runner-up are far behind.
        columns.append((str(lead), f"{figure(1 / runner_up_odds, 2)}:1", probability_text(low, high)))
    return columns
