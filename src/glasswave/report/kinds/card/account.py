"""A window or a recording on the card: its points, their total, and what would alter the answer."""

from collections.abc import Sequence

import numpy as np

from glasswave.report.kinds.card import wording
from glasswave.report.kinds.card.chances import probability_text
from glasswave.report.kinds.card.change import Distances, smallest_change
from glasswave.report.kinds.card.sheet import Sheet
from glasswave.report.text.columns import display_width, table_lines, wrap
from glasswave.report.text.numbers import counted

# Classes have a column each if those fit into this width. Otherwise they are named behind each measure.
MAX_CLASS_COLUMNS_WIDTH = 32


def account(sheet: Sheet, values: Sequence[float], distances: Distances, heading: str = "value") -> list[list[str]]:
    """Return the paragraphs that explain one answer, each as its rows of text.

    Args:
        sheet: The card.
        values: The window's value on each line, or the recording's median.
        distances: For each line, how far that value lies from each of the line's bins.
        heading: What the table calls the values.
    """
    bins = sheet.bins(values)
    if not bins:
        return [wrap(f"{wording.title(sheet)} {wording.decision(sheet)} No change of the EEG can alter the answer.")]
    return [
        points_table(sheet, values, heading),
        wrap(outcome(sheet, bins)),
        _change_paragraph(sheet, values, bins, distances),
    ]


def points_table(sheet: Sheet, values: Sequence[float], heading: str) -> list[str]:
    """Return the table of each line's value, bin and points, with their total."""
    bins = sheet.bins(values)
    header = ["", "measure", heading, "bin"]
    rows = []
    points = []  # For each row, (classes,).
    for number, (line, value, bin_index) in enumerate(zip(sheet.lines, values, bins, strict=True), 1):
        value_text = wording.value_text(line, value)
        rows.append([str(number), wording.measure(line), value_text, wording.bin_name(line, bin_index)])
        points.append(line.points[bin_index])
    if not sheet.binary:
        rows.append(["", "start", "", ""])
        points.append(sheet.start)
    rows.append(["", "total", "", ""])
    points.append(np.sum(points, 0))

    class_columns_width = sum(max(3, display_width(name)) + 2 for name in sheet.classes)
    if sheet.binary:
        header.append("points")
        for row, row_points in zip(rows, points, strict=True):
            row.append(str(row_points[1]))
    elif class_columns_width <= MAX_CLASS_COLUMNS_WIDTH:
        header += [wrap(name)[0] for name in sheet.classes]  # `wrap` turns line breaks in a name into spaces.
        for row, row_points in zip(rows, points, strict=True):
            row.extend(str(count) for count in row_points)
    else:
        header[1] += " → points"
        for row, row_points in zip(rows, points, strict=True):
            row[1] += f" → {wording.points_text(sheet, row_points)}"
    return table_lines([header, *rows], text_column=1)


def outcome(sheet: Sheet, bins: Sequence[int]) -> str:
    """Return the sentence that gives the answer for these bins, and says how close it is."""
    totals = sheet.totals(bins)
    leader, runner_up = np.argsort(-totals, kind="stable")[:2]
    probability = sheet.probabilities(totals)[leader]
    answer = f"{sheet.classes[leader]} ({probability_text(probability)})"
    if sheet.binary:
        total = round(totals[1] - sheet.start[1])
        return f"A total of {total} means {answer}; it takes {sheet.threshold} or more for {sheet.classes[1]}."
    lead = int(totals[leader] - totals[runner_up])
    if lead > 0:
        return f"The answer is {answer}, {counted(lead, 'point')} ahead of {sheet.classes[runner_up]}."
    return f"The answer is {answer}, which ties with {sheet.classes[runner_up]} and comes first."


def _change_paragraph(sheet: Sheet, values: Sequence[float], bins: list[int], distances: Distances) -> list[str]:
    """Return the paragraph on the smallest change that would alter the answer."""
    change = smallest_change(sheet, bins, distances)
    if change is None:
        return ["No change of these measures can alter the answer."]
    paragraph = [f"The smallest change that would alter the answer takes {counted(change.lines, 'line')}:"]
    changed_bins = list(bins)
    for line_index, new_bin in change.moves:
        line = sheet.lines[line_index]
        changed_bins[line_index] = new_bin
        direction = "rise" if new_bin > bins[line_index] else "fall"
        measured = wording.value_text(line, values[line_index])
        target = wording.bin_name(line, new_bin)
        text = f"{wording.measure(line)}: measured {measured}, would have to {direction} to {target}"
        paragraph += table_lines([["", f"line {line_index + 1}", text]], text_column=2)
    then = outcome(sheet, changed_bins)
    return paragraph + wrap(f"Then {then[0].lower()}{then[1:]}")
