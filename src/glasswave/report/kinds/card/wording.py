"""The words of a card, the same in the terminal and on the page."""

from collections import defaultdict

import numpy as np

from glasswave.report.kinds.card.chances import chance
from glasswave.report.kinds.card.sheet import Line, Sheet
from glasswave.report.text.numbers import figure


def measure(line: Line) -> str:
    return line.column["name"] + (f", in {line.column['unit']}" if line.column["unit"] else "")


def exact(cut: float) -> str:
    return figure(cut + 0.0, 9)


def band_heads(line: Line) -> list[str]:
    """To be read from the left: the first that holds is the band."""
    return [*(f"≤ {exact(cut)}" for cut in line.cuts), f"> {exact(line.cuts[-1])}"]


def band_name(line: Line, band: int) -> str:
    """The band with both of its ends, for where it stands alone."""
    above = [f"> {exact(line.cuts[band - 1])}"] if band else []
    return ", ".join(above + band_heads(line)[band : len(line.cuts)][:1])


def measured(line: Line, value: float) -> str:
    """With more digits where rounding would carry the value over a cut."""
    texts = (figure(value, digits) for digits in range(3, 18))
    return next(text for text in texts if line.band(float(text)) == line.band(value))


def point_rows(classes: list[str], points: np.ndarray) -> list[tuple[str, list[int]]]:
    """The columns of `(bands, classes)` that are not all zero, with their classes. Equal columns share a row."""
    sharing = defaultdict(list)
    for name, column in zip(classes, points.T.tolist(), strict=True):
        if any(column):
            sharing[tuple(column)].append(name)
    return [(", ".join(names), list(column)) for column, names in sharing.items()]


def earned(sheet: Sheet, points: np.ndarray) -> str:
    """One band's points."""
    if sheet.binary:
        return str(points[1])
    rows = sorted(point_rows(sheet.classes, points[None]), key=lambda row: -row[1][0])
    return "; ".join(f"{count} for {names}" for names, (count,) in rows) or "none"


def found(sheet: Sheet, line: Line) -> str:
    return f"{line.found_in} of {sheet.folds} folds"


def title(sheet: Sheet) -> str:
    if not sheet.lines:
        return "The card is empty: no measure told the classes apart on held-out groups."
    return f"Points for {sheet.classes[1]}, against {sheet.classes[0]}" if sheet.binary else "Points for each class"


def instruction(sheet: Sheet) -> str:
    adding = "add up the points" if sheet.binary else "add up the points of each class"
    return f"In each line take the first band from the left that fits, and {adding}."


def decision(sheet: Sheet) -> str:
    if not sheet.lines:
        shares = zip(sheet.classes, sheet.probabilities(sheet.start), strict=True)
        return f"Every window gets the same probabilities: {', '.join(f'{name} {chance(p)}' for name, p in shares)}."
    if sheet.binary:
        return f"A total of {sheet.threshold} or more means {sheet.classes[1]}; less means {sheet.classes[0]}."
    return f"The class with the highest total is the answer. A tie goes to the first of: {', '.join(sheet.classes)}."


def small_print(sheet: Sheet) -> list[str]:
    if not sheet.lines:
        return []
    unit, start = figure(sheet.unit, 4), 1 - sheet.threshold
    if sheet.binary:
        odds = f"The log odds of {sheet.classes[1]} are {unit} × (total {'-' if start < 0 else '+'} {abs(start)})."
    else:
        odds = (
            "The low end of a probability holds if all other classes tie for second place, and the high end if the "
            f"rest are far behind. The exact probabilities are softmax({unit} × totals)."
        )
    return [odds, "Found in: how many refits on part of the data chose this measure, or one much like it."]
