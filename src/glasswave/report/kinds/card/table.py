"""The card laid out in 100 terminal columns. Stored runs hold this text, so it depends on nothing but the card.

A *line* is a line of the card here. It takes several *rows* of text.
"""

from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple, Self

import numpy as np

from glasswave.report.kinds.card import wording
from glasswave.report.kinds.card.chances import chance_rows
from glasswave.report.kinds.card.sheet import Line, Sheet
from glasswave.report.text.columns import WIDTH, align_left, align_right, display_width, table_lines, wrap

# The bins get at least this many columns, which their heading needs.
MIN_BINS_WIDTH = 18
# A given card may have so many cuts that its table is wider than the page.
MIN_MEASURE_WIDTH = 16
NUMBER_GAP = "  "
FOUND_GAP = "   "


class _Row(NamedTuple):
    """A row of text: a `label` below "measure", and then a cell for each bin, or no `cells`."""

    label: str
    cells: list[str]


@dataclass(frozen=True)
class _Widths:
    """The widths of the table's parts, in terminal columns.

    Attributes:
        number: The lines' numbers.
        measure: The measures' names, which get all the room that the other parts leave.
        each_bin: The first bin of every line, the second bin, and so on.
        all_bins: The bins together.
    """

    number: int
    measure: int
    each_bin: list[int]
    all_bins: int

    @classmethod
    def of(cls, sheet: Sheet) -> Self:
        headings = [wording.bin_headings(line) for line in sheet.lines]
        each_bin = [max(map(display_width, column)) + 2 for column in zip_longest(*headings, fillvalue="")]
        all_bins = max(sum(each_bin), MIN_BINS_WIDTH)
        number = len(str(len(sheet.lines)))
        found = max(len(wording.found_in(sheet, line)) for line in sheet.lines)
        measure = WIDTH - number - len(NUMBER_GAP) - all_bins - len(FOUND_GAP) - found
        return cls(number, max(measure, MIN_MEASURE_WIDTH), each_bin, all_bins)


def card_blocks(sheet: Sheet) -> list[list[str]]:
    """Return the paragraphs of the printed card, each as its rows of text."""
    title = wrap(wording.title(sheet))
    decision = wrap(wording.decision(sheet))
    if not sheet.lines:
        return [title + decision]
    instruction = wrap(wording.instruction(sheet))
    footnotes = [row for note in wording.footnotes(sheet) for row in wrap(note)]
    chances = table_lines(chance_rows(sheet))
    card = [title + instruction, _points_table(sheet), decision]
    if sheet.recording_unit is None:
        return [*card, chances, footnotes]
    for_recording = wrap(wording.recording_instruction(sheet)) + table_lines(chance_rows(sheet.for_recording()))
    return [*card, for_recording, ["For a single window:", *chances], footnotes]


def _points_table(sheet: Sheet) -> list[str]:
    """Return the table itself: a header, the start if there is one, and a block for each line."""
    widths = _Widths.of(sheet)
    blocks = []
    if not sheet.binary and sheet.start.any():
        rows = [_Row("start with", []), *_class_rows(sheet, sheet.start[None], widths.measure)]
        blocks.append(_block(rows, widths))
    for number, line in enumerate(sheet.lines, 1):
        rows = _line_rows(sheet, line, widths.measure)
        blocks.append(_block(rows, widths, str(number), wording.found_in(sheet, line)))

    body = blocks[0]
    for block in blocks[1:]:
        body += ["", *block]
    rule = "─" * WIDTH
    return [_header(widths, bool(sheet.folds)), rule, *body, rule]


def _header(widths: _Widths, has_folds: bool) -> str:
    margin = " " * widths.number + NUMBER_GAP
    measure = align_left("measure", widths.measure)
    bins = align_left("  bins and points", widths.all_bins)
    return f"{margin}{measure}{bins}{FOUND_GAP}{'found in' if has_folds else ''}".rstrip()


def _line_rows(sheet: Sheet, line: Line, label_width: int) -> list[_Row]:
    """Return a line's rows: the measure's name, the bins beside it, and the points right below the bins."""
    name_parts = wrap(wording.measure(line), label_width)
    headings = wording.bin_headings(line)
    if sheet.binary:
        points = [str(count) for count in line.points[:, 1]]
        return [_Row(part or "", cells or []) for part, cells in zip_longest(name_parts, [headings, points])]
    rows = [_Row(part, []) for part in name_parts[:-1]]
    rows.append(_Row(name_parts[-1], headings))
    return rows + _class_rows(sheet, line.points, label_width)


def _class_rows(sheet: Sheet, points: np.ndarray, label_width: int) -> list[_Row]:
    """Return a row "for CLASS" for each class that has `points`, which is `(bins, classes)`. Long names wrap."""
    rows = []
    for names, class_points in wording.point_rows(sheet.classes, points):
        labels = [align_right(part, label_width) for part in wrap(f"for {names}", label_width)]
        rows.append(_Row(labels[0], [str(count) for count in class_points]))
        rows += [_Row(label, []) for label in labels[1:]]
    return rows


def _block(rows: list[_Row], widths: _Widths, number: str = "", found_in: str = "") -> list[str]:
    """Return `rows` as text, with `number` before the first row and `found_in` after the first that has cells."""
    first_with_cells = next(index for index, row in enumerate(rows) if row.cells)
    texts = []
    for index, row in enumerate(rows):
        margin = align_right(number if index == 0 else "", widths.number) + NUMBER_GAP
        cells = "".join(map(align_right, row.cells, widths.each_bin))
        text = margin + align_left(row.label, widths.measure) + align_left(cells, widths.all_bins)
        if index == first_with_cells:
            text += FOUND_GAP + found_in
        texts.append(text.rstrip())
    return texts
