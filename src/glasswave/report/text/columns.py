"""Wrapping and aligning text in a fixed number of terminal columns, whatever its script."""

import re
import unicodedata
from collections.abc import Iterator

WIDTH = 100
# Unicode's categories of combining marks and formatting characters, which take no column.
_ZERO_WIDTH = ("Mn", "Me", "Cf")
# A space at which a line may break. A number stays with its sign of comparison and its unit.
_BREAKING_SPACE = re.compile(r"(?<![≤>])(?<!, in) (?!(?:Hz|m?s)\b)")


def display_width(text: str) -> int:
    """Return the number of terminal columns that `text` takes. A wide East Asian character takes two."""
    # Not rich's measure, which changes between its releases: a stored run's text must stay as it is.
    visible = (char for char in text if unicodedata.category(char) not in _ZERO_WIDTH)
    return sum(2 if unicodedata.east_asian_width(char) in ("W", "F") else 1 for char in visible)


def align_left(text: str, width: int) -> str:
    return text + " " * (width - display_width(text))


def align_right(text: str, width: int) -> str:
    return " " * (width - display_width(text)) + text


def _split_word(word: str, width: int) -> Iterator[str]:
    """Yield the word in pieces of at most `width` columns."""
    piece = ""
    for char in word:
        if piece and display_width(piece + char) > width:
            yield piece
            piece = ""
        piece += char
    yield piece


def wrap(text: str, width: int = WIDTH) -> list[str]:
    """Break `text` into one or more lines. A word is split only if it is longer than a line."""
    without_controls = "".join(" " if unicodedata.category(char) == "Cc" else char for char in text)
    single_spaced = " ".join(without_controls.split())
    lines: list[str] = []
    for word in _BREAKING_SPACE.split(single_spaced):
        for piece in _split_word(word, width):
            if lines and display_width(f"{lines[-1]} {piece}") <= width:
                lines[-1] += f" {piece}"
            else:
                lines.append(piece)
    return lines


def table_lines(rows: list[list[str]], text_column: int = 0) -> list[str]:
    """Lay out `rows` as a table of at most `WIDTH` columns.

    The `text_column` is aligned left, and wrapped into the room that the others leave. All others are aligned right.
    """
    widths = [max(map(display_width, column)) for column in zip(*rows, strict=True)]
    other_columns = sum(widths) - widths[text_column]
    gaps = 2 * (len(widths) - 1)
    text_width = min(widths[text_column], WIDTH - other_columns - gaps)
    lines = []
    for row in rows:
        for number, text in enumerate(wrap(row[text_column], text_width)):
            shown = row if number == 0 else [""] * len(row)
            cells = [align_right(cell, width) for cell, width in zip(shown, widths, strict=True)]
            cells[text_column] = align_left(text, text_width)
            lines.append("  ".join(cells).rstrip())
    return lines
