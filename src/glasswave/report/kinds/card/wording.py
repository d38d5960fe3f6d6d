"""The phrases of a card, which are the same in the terminal and on the HTML page."""

from collections import defaultdict

import numpy as np

from glasswave.report.kinds.card.chances import probability_text
from glasswave.report.kinds.card.sheet import Line, Sheet
from glasswave.report.text.numbers import figure


def measure(line: Line) -> str:
    """Return what a line measures, with the unit: "line length on C3, in µV/s"."""
    name = line.column["name"]
    unit = line.column["unit"]
    return f"{name}, in {unit}" if unit else name


def cut_text(cut: float) -> str:
    """Return a cut with all of its digits."""
    return figure(cut + 0.0, 9)  # Adding 0.0 turns -0.0 into 0.0.


def bin_headings(line: Line) -> list[str]:
    """Return a heading for each bin: "≤ 8", "≤ 15.5", "> 15.5". Read from the left, the first that fits is the bin."""
    upper_ends = [f"≤ {cut_text(cut)}" for cut in line.cuts]
    return [*upper_ends, f"> {cut_text(line.cuts[-1])}"]


def bin_name(line: Line, bin_index: int) -> str:
    """Return a bin with both of its ends, for where it stands alone: "> 8, ≤ 15.5"."""
    ends = []
    if bin_index > 0:
        ends.append(f"> {cut_text(line.cuts[bin_index - 1])}")
    if bin_index < len(line.cuts):
        ends.append(f"≤ {cut_text(line.cuts[bin_index])}")
    return ", ".join(ends)


def value_text(line: Line, value: float, min_digits: int = 3) -> str:
    """Return a measured value with `min_digits`, or with more where rounding would carry it over a cut."""
    roundings = (figure(value, digits) for digits in range(min_digits, 18))
    return next(text for text in roundings if line.bin_of(float(text)) == line.bin_of(value))


def point_rows(classes: list[str], points: np.ndarray) -> list[tuple[str, list[int]]]:
    """Return the rows that show `points`, which is `(bins, classes)`. A row is class names, and each bin's points.

    Classes with equal points share a row, and a class without any points gets none.
    """
    classes_with = defaultdict(list)
    for name, class_points in zip(classes, points.T.tolist(), strict=True):
        if any(class_points):
            classes_with[tuple(class_points)].append(name)
    return [(", ".join(names), list(class_points)) for class_points, names in classes_with.items()]


def points_text(sheet: Sheet, points: np.ndarray) -> str:
    """Return one bin's `points`, `(classes,)`, in words: "3 for awake; 1 for drowsy", or on a binary card "3"."""
    if sheet.binary:
        return str(points[1])
    counts = [(names, count) for names, (count,) in point_rows(sheet.classes, points[None])]
    counts.sort(key=lambda pair: -pair[1])
    return "; ".join(f"{count} for {names}" for names, count in counts) or "none"


def found_in(sheet: Sheet, line: Line) -> str:
    return f"{line.found_in} of {sheet.folds} folds" if sheet.folds else ""


def title(sheet: Sheet) -> str:
    if not sheet.lines:
        return "The card is empty: no measure told the classes apart on held-out groups."
    if sheet.binary:
        return f"Points for {sheet.classes[1]}, against {sheet.classes[0]}"
    return "Points for each class"


def instruction(sheet: Sheet) -> str:
    """Return the sentence that says how to fill in the card."""
    adding = "add up the points" if sheet.binary else "add up the points of each class"
    return f"In each line take the first bin from the left that fits, and {adding}."


def decision(sheet: Sheet) -> str:
    """Return the sentence that says how the totals give the answer."""
    if not sheet.lines:
        probabilities = zip(sheet.classes, sheet.probabilities(sheet.start), strict=True)
        listed = ", ".join(f"{name} {probability_text(probability)}" for name, probability in probabilities)
        unit = "window" if sheet.recording_unit is None else "window and every recording"
        return f"Every {unit} gets the same probabilities: {listed}."
    if sheet.binary:
        return f"A total of {sheet.threshold} or more means {sheet.classes[1]}; less means {sheet.classes[0]}."
    return f"The class with the highest total is the answer. A tie goes to the first of: {', '.join(sheet.classes)}."


def recording_instruction(sheet: Sheet) -> str:
    """Return the sentences that say how a card with a recording table gives a recording's verdict."""
    return (
        "For a whole recording, take each line's median over the sound windows, and add the card up once. "
        + probability_note(sheet.for_recording())
    )


def probability_note(sheet: Sheet) -> str:
    """Return the note that says how the exact probabilities follow from the totals."""
    unit = figure(sheet.unit, 4)
    if sheet.binary:
        start = sheet.start[1] - sheet.start[0]
        sign = "-" if start < 0 else "+"
        return f"The log odds of {sheet.classes[1]} are {unit} × (total {sign} {abs(start):g})."
    return (
        "The low end of a probability holds if all other classes tie for second place, and the high end if the "
        f"rest are far behind. The exact probabilities are softmax({unit} × totals)."
    )


def footnotes(sheet: Sheet) -> list[str]:
    """Return the notes below the card. An empty card has none."""
    if not sheet.lines:
        return []
    note = probability_note(sheet)
    if sheet.recording_unit is not None:
        note = f"For a single window, {note[0].lower()}{note[1:]}"
    notes = [note, *_context_notes(sheet)]
    if not sheet.folds:
        return notes
    return [*notes, "Found in: how many refits on part of the data chose this measure, or one much like it."]


def _context_notes(sheet: Sheet) -> list[str]:
    """Return the notes that say what the lines' baselines and means are taken over."""
    kinds = [line.column.get("context") for line in sheet.lines]
    notes = []
    if "baseline" in kinds:
        notes.append("Usual: the median over sound windows that lie end to end, whatever their labels.")
    if "mean" in kinds:
        geometric = [
            str(number)
            for number, line in enumerate(sheet.lines, 1)
            if line.column.get("context") == "mean" and line.column["log"]
        ]
        which = f"; geometric in line{'s' if len(geometric) > 1 else ''} {', '.join(geometric)}" if geometric else ""
        notes.append(f"Mean of the last seconds: over this window and the sound ones before it{which}.")
    return notes
