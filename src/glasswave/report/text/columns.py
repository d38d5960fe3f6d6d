"""Text in a fixed number of terminal columns, whatever its script."""

import re
import unicodedata
from collections.abc import Iterator

WIDTH = 100


def width_of(text: str) -> int:
    # Not rich's measure, which changes between its releases: a stored run's text must stay as it is.
    spacing = (char for char in text if unicodedata.category(char) not in ("Mn", "Me", "Cf"))
    return sum(1 + (unicodedata.east_asian_width(char) in "WF") for char in spacing)


def left(text: str, width: int) -> str:
    return text + " " * (width - width_of(text))


def right(text: str, width: int) -> str:
    return " " * (width - width_of(text)) + text


def _pieces(word: str, width: int) -> Iterator[str]:
    piece = ""
    for char in word:
        if piece and width_of(piece + char) > width:
            yield piece
            piece = ""
        piece += char
    yield piece


def fold(text: str, width: int = WIDTH) -> list[str]:
    """At least one line. Breaks at spaces, and inside a word only where it is longer than a line."""
    plain = "".join(" " if unicodedata.category(char) == "Cc" else char for char in text)
    # A number keeps its sign of comparison and its unit.
    words = re.split(r"(?<![≤>])(?<!, in) (?!(?:Hz|m?s)\b)", " ".join(plain.split()))
    lines: list[str] = []
    for piece in (piece for word in words for piece in _pieces(word, width)):
        if lines and width_of(f"{lines[-1]} {piece}") <= width:
            lines[-1] += f" {piece}"
        else:
            lines.append(piece)
    return lines


def aligned(rows: list[list[str]], wrapping: int = 0) -> list[str]:
    """A table whose column `wrapping` is set to the left, and folded into the room that the others leave."""
    widths = [max(map(width_of, column)) for column in zip(*rows, strict=True)]
    widths[wrapping] = min(widths[wrapping], WIDTH - sum(widths) + widths[wrapping] - 2 * (len(widths) - 1))
    lines = []
    for row in rows:
        for number, part in enumerate(fold(row[wrapping], widths[wrapping])):
            cells = [right("" if number else cell, width) for cell, width in zip(row, widths, strict=True)]
            cells[wrapping] = left(part, widths[wrapping])
            lines.append("  ".join(cells).rstrip())
    return lines
