"""The card as an HTML table."""

import numpy as np
from markupsafe import Markup

from glasswave.models.head import Description
from glasswave.report.html.templating import template
from glasswave.report.kinds.card import wording
from glasswave.report.kinds.card.chances import chance_rows
from glasswave.report.kinds.card.sheet import Line, Sheet
from glasswave.report.text.columns import fold

# In points: the sizes of type to choose from, and what A4 and Letter both leave beside the page's heading and note.
PRINT_SIZES = np.arange(10, 5.9, -0.25).tolist()
PRINT_WIDTH, PRINT_HEIGHT = 525, 630
# In units of the type's size, for a wide font: a row's height and a letter's width.
ROW, LETTER = 1.38, 0.56


def _table_rows(sheet: Sheet, line: Line, letters: int) -> int:
    """The classes' names wrap in a quarter of the width, or in less where the cuts are long."""
    bands = sum(max(len(head) + 1.5, 0.13 * letters) for head in wording.band_heads(line))
    room = max(1, min(letters // 4, int(letters - 3 - bands)))
    return 1 + sum(len(fold(names, room)) for names, _ in wording.point_rows(sheet.classes, line.points))


def _rows(sheet: Sheet, letters: int) -> float:
    """About how many rows of text the card takes on a page that is `letters` wide."""
    around = [wording.title(sheet), wording.instruction(sheet), wording.earned(sheet, sheet.start)]
    around += [wording.decision(sheet), " ".join(wording.small_print(sheet))]
    names = [len(fold(wording.measure(line), letters // 2 - 24)) for line in sheet.lines]
    if sheet.binary:
        heights = [max(2, name) for name in names]
    else:
        each = [name + _table_rows(sheet, line, letters // 2) for name, line in zip(names, sheet.lines, strict=True)]
        # The lines stand in pairs.
        heights = [max(each[first : first + 2]) for first in range(0, len(each), 2)]
    return 6 + sum(len(fold(text, letters)) for text in around) + sum(heights) + 0.5 * len(heights)


def _print_size(sheet: Sheet) -> float:
    """The largest type in which the card fits on one page."""
    fitting = (s for s in PRINT_SIZES if s * ROW * _rows(sheet, int(PRINT_WIDTH / LETTER / s)) <= PRINT_HEIGHT)
    return next(fitting, PRINT_SIZES[-1])


def card_table(sheet: Sheet) -> Markup:
    chances, size = chance_rows(sheet), _print_size(sheet)
    return Markup(template("card_page/card.html").render(sheet=sheet, wording=wording, chances=chances, size=size))


def card_html(model: Description) -> str:
    """With its styles, and without a script: for a notebook."""
    return f"<style>{template('card_page/card.css').render()}</style>{card_table(Sheet.of(model))}"
