"""The card as an HTML table, in a size of type with which it prints on one page."""

import numpy as np
from markupsafe import Markup

from glasswave.models.head import Description
from glasswave.report.html.templating import template
from glasswave.report.kinds.card import wording
from glasswave.report.kinds.card.chances import chance_rows
from glasswave.report.kinds.card.sheet import Line, Sheet
from glasswave.report.text.columns import wrap

# The font sizes to choose from, in pt, the largest first.
FONT_SIZES_PT = np.arange(10, 5.9, -0.25).tolist()
# The room that A4 and Letter both leave beside the page's heading and note.
PAGE_WIDTH_PT = 525
PAGE_HEIGHT_PT = 630
# As multiples of the font size, for a wide font.
ROW_HEIGHT = 1.38
LETTER_WIDTH = 0.56


def card_table(sheet: Sheet) -> Markup:
    """Return the card's HTML, without its styles."""
    html = template("card_page/card.html").render(
        sheet=sheet,
        wording=wording,
        chances=chance_rows(sheet),
        recording_chances=sheet.recording_unit and chance_rows(sheet.for_recording()),
        font_size=_print_font_size(sheet),
    )
    return Markup(html)


def card_html(model: Description) -> str:
    """Return the card for a notebook: HTML with its own styles, and without a script."""
    styles = template("card_page/card.css").render()
    return f"<style>{styles}</style>{card_table(Sheet.of(model))}"


def _print_font_size(sheet: Sheet) -> float:
    """Return the largest font size at which the card fits on one page, or the smallest if none does."""
    for size in FONT_SIZES_PT:
        page_letters = int(PAGE_WIDTH_PT / LETTER_WIDTH / size)
        height = size * ROW_HEIGHT * _card_rows(sheet, page_letters)
        if height <= PAGE_HEIGHT_PT:
            return size
    return FONT_SIZES_PT[-1]


def _card_rows(sheet: Sheet, page_letters: int) -> float:
    """Estimate how many rows of text the card takes on a page that is `page_letters` wide."""
    paragraphs = [
        wording.title(sheet),
        wording.instruction(sheet),
        wording.points_text(sheet, sheet.start),
        wording.decision(sheet),
        " ".join(wording.footnotes(sheet)),
    ]
    paragraph_rows = sum(len(wrap(text, page_letters)) for text in paragraphs)

    half_page = page_letters // 2
    line_rows = []
    for line in sheet.lines:
        # The name shares its half of the page with the line's number and "found in".
        name_rows = len(wrap(wording.measure(line), half_page - 24))
        if sheet.binary:
            line_rows.append(max(2, name_rows))  # The bins and the points stand beside the name.
        else:
            line_rows.append(name_rows + _points_table_rows(sheet, line, half_page))
    if not sheet.binary:
        # The lines stand side by side in pairs.
        line_rows = [max(line_rows[first : first + 2]) for first in range(0, len(line_rows), 2)]

    fixed_rows = 13 if sheet.recording_unit else 6  # The tables of probabilities, and the margins.
    padding_rows = 0.5 * len(line_rows)
    return fixed_rows + paragraph_rows + sum(line_rows) + padding_rows


def _points_table_rows(sheet: Sheet, line: Line, table_letters: int) -> int:
    """Estimate how many rows a line's table of points takes, on a card with more than two classes."""
    bin_letters = sum(max(len(heading) + 1.5, 0.13 * table_letters) for heading in wording.bin_headings(line))
    # The classes' names wrap in a quarter of the width, or in less where the cuts are long.
    name_letters = min(table_letters // 4, int(table_letters - 3 - bin_letters))
    name_letters = max(1, name_letters)
    class_rows = sum(len(wrap(names, name_letters)) for names, _ in wording.point_rows(sheet.classes, line.points))
    return 1 + class_rows
