"""One window on the card: its points, their total, and what would alter the answer."""

from collections.abc import Sequence

import numpy as np

from glasswave.report.kinds.card import wording
from glasswave.report.kinds.card.chances import chance
from glasswave.report.kinds.card.change import smallest_change
from glasswave.report.kinds.card.sheet import Sheet
from glasswave.report.text.columns import aligned, fold, width_of
from glasswave.report.text.numbers import counted

# Classes have a column each if those fit into this width. Otherwise they are named behind each measure.
CLASS_ROOM = 32


def account(sheet: Sheet, values: Sequence[float], distances: Sequence[Sequence[float]]) -> list[list[str]]:
    """Paragraphs. `distances[line][band]` is how far the line's value lies from each of its bands."""
    bands = [line.band(value) for line, value in zip(sheet.lines, values, strict=True)]
    if not bands:
        return [fold(f"{wording.title(sheet)} {wording.decision(sheet)} No change of the EEG can alter the answer.")]
    return [_table(sheet, values, bands), fold(_outcome(sheet, bands)), _change(sheet, values, bands, distances)]


def _table(sheet: Sheet, values: Sequence[float], bands: list[int]) -> list[str]:
    rows = [["", "measure", "value", "band"]]
    for number, (line, value, band) in enumerate(zip(sheet.lines, values, bands, strict=True), 1):
        rows.append([str(number), wording.measure(line), wording.measured(line, value), wording.band_name(line, band)])
    points = [line.points[band] for line, band in zip(sheet.lines, bands, strict=True)]
    if not sheet.binary:
        rows.append(["", "start", "", ""])
        points.append(sheet.start)
    rows.append(["", "total", "", ""])
    points.append(np.sum(points, 0))
    if sheet.binary:
        cells = [["points"], *([str(row[1])] for row in points)]
    elif sum(max(3, width_of(name)) + 2 for name in sheet.classes) <= CLASS_ROOM:
        cells = [[fold(name)[0] for name in sheet.classes], *(list(map(str, row)) for row in points)]
    else:
        rows = rows[:1] + [_with_points(row, wording.earned(sheet, p)) for row, p in zip(rows[1:], points, strict=True)]
        rows[0][1], cells = "measure → points", [[]] * len(rows)
    return aligned([row + more for row, more in zip(rows, cells, strict=True)], wrapping=1)


def _with_points(row: list[str], points: str) -> list[str]:
    return [row[0], f"{row[1]} → {points}", *row[2:]]


def _outcome(sheet: Sheet, bands: Sequence[int]) -> str:
    totals = sheet.totals(bands)
    first, second = np.argsort(-totals, kind="stable")[:2]
    answer = f"{sheet.classes[first]} ({chance(sheet.probabilities(totals)[first])})"
    if sheet.binary:
        total = totals[1] - sheet.start[1]
        return f"A total of {total} means {answer}; it takes {sheet.threshold} or more for {sheet.classes[1]}."
    if lead := int(totals[first] - totals[second]):
        return f"The answer is {answer}, {counted(lead, 'point')} ahead of {sheet.classes[second]}."
    return f"The answer is {answer}, which ties with {sheet.classes[second]} and comes first."


def _change(sheet: Sheet, values: Sequence[float], bands: list[int], distances: Sequence[Sequence[float]]) -> list[str]:
    change = smallest_change(sheet, bands, distances)
    if change is None:
        return ["No change of these measures can alter the answer."]
    lines = [f"The smallest change that would alter the answer takes {counted(change.lines, 'line')}:"]
    moved = list(bands)
    for number, band in change.moves:
        line, moved[number] = sheet.lines[number], band
        way = "rise" if band > bands[number] else "fall"
        now, then = wording.measured(line, values[number]), wording.band_name(line, band)
        text = f"{wording.measure(line)}: measured {now}, would have to {way} to {then}"
        lines += aligned([["", f"line {number + 1}", text]], wrapping=2)
    outcome = _outcome(sheet, moved)
    return lines + fold(f"Then {outcome[0].lower()}{outcome[1:]}")
