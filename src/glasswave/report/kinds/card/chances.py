"""The table from points to probability."""

import math
from itertools import groupby

import numpy as np

from glasswave.report.kinds.card.sheet import Sheet
from glasswave.report.text.numbers import figure

# Totals share a column unless one of these probabilities lies between them. 0.5 is where the answer changes.
EDGES = (0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95)
# A column for the smallest lead that gives each of these odds.
ODDS = (1, 1.5, 2, 4, 10, 30, 100)


def chance(low: float, high: float | None = None) -> str:
    """A probability or a range of them in whole percent, and never a certain 0 or 100."""
    ends = ["<1" if p < 0.005 else ">99" if p >= 0.995 else f"{100 * p:.0f}" for p in (low, high or low)]
    if ends[0] == ends[1]:
        return f"{ends[0]}%"
    if high and ends[0] == "<1":
        return f"≤ {math.ceil(100 * high)}%"
    return f"≥ {math.floor(100 * low)}%" if ends[1] == ">99" else f"{ends[0]}–{ends[1]}%"


def chance_rows(sheet: Sheet) -> list[list[str]]:
    """Each row starts with its label."""
    columns = _by_total(sheet) if sheet.binary else _by_lead(sheet)
    return [list(row) for row in zip(*columns, strict=True)]


def _by_total(sheet: Sheet) -> list[tuple[str, ...]]:
    fewest, most = sheet.reach()
    shares = {t: sheet.probabilities(sheet.start + np.array([0, t]))[1] for t in range(fewest[1], most[1] + 1)}
    columns: list[tuple[str, ...]] = [("total", f"probability of {sheet.classes[1]}")]
    for _, run in groupby(shares, lambda total: sum(shares[total] > edge for edge in EDGES)):
        low, high = (totals := list(run))[0], totals[-1]
        columns.append((f"{low}–{high}" if high > low else str(low), chance(shares[low], shares[high])))
    return columns


def _by_lead(sheet: Sheet) -> list[tuple[str, ...]]:
    fewest, most = sheet.reach()
    longest = int((sheet.start + most).max() - (sheet.start + fewest).min())
    columns: list[tuple[str, ...]] = [("lead in points", "odds, leader : runner-up", "probability of the leader")]
    for lead in sorted({min(longest, math.ceil(math.log(odds) / sheet.unit)) for odds in ODDS}):
        behind = math.exp(-min(sheet.unit * lead, 50))
        share = chance(1 / (1 + (len(sheet.classes) - 1) * behind), 1 / (1 + behind))
        columns.append((str(lead), f"{figure(1 / behind, 2)}:1", share))
    return columns
