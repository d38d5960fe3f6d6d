"""The card in 100 columns. Stored runs hold this text, so it depends on nothing but the card."""

from itertools import zip_longest

from glasswave.report.kinds.card import wording
from glasswave.report.kinds.card.chances import chance_rows
from glasswave.report.kinds.card.sheet import Line, Sheet
from glasswave.report.text.columns import WIDTH, aligned, fold, left, right, width_of

Row = tuple[str, list[str]]


def card_blocks(sheet: Sheet) -> list[list[str]]:
    if not sheet.lines:
        return [fold(wording.title(sheet)) + fold(wording.decision(sheet))]
    return [
        fold(wording.title(sheet)) + fold(wording.instruction(sheet)),
        _lines(sheet),
        fold(wording.decision(sheet)),
        aligned(chance_rows(sheet)),
        [part for note in wording.small_print(sheet) for part in fold(note)],
    ]


def _class_rows(named: list[tuple[str, list[int]]], room: int) -> list[Row]:
    return [
        (right(part, room), [] if number else list(map(str, points)))
        for names, points in named
        for number, part in enumerate(fold(f"for {names}", room))
    ]


def _rows(sheet: Sheet, line: Line, room: int) -> list[Row]:
    """The measure's name, and beside it the bands, with the points right below them."""
    name, heads = fold(wording.measure(line), room), wording.band_heads(line)
    if sheet.binary:
        cells = [heads, list(map(str, line.points[:, 1]))]
        return [(part or "", row or []) for part, row in zip_longest(name, cells)]
    above: list[Row] = [(part, []) for part in name[:-1]]
    return [*above, (name[-1], heads), *_class_rows(wording.point_rows(sheet.classes, line.points), room)]


def _lines(sheet: Sheet) -> list[str]:
    heads = [wording.band_heads(line) for line in sheet.lines]
    widths = [max(map(width_of, column)) + 2 for column in zip_longest(*heads, fillvalue="")]
    found = [wording.found(sheet, line) for line in sheet.lines]
    margin, bands = len(str(len(heads))) + 2, max(sum(widths), 18)
    room = WIDTH - margin - bands - 3 - max(map(len, found))

    def block(number: str, rows: list[Row], note: str) -> list[str]:
        texts = [left(name, room) + left("".join(map(right, cells, widths)), bands) for name, cells in rows]
        texts[next(row for row, (_, cells) in enumerate(rows) if cells)] += f"   {note}"
        margins = [right(number, margin - 2) + "  ", *[" " * margin] * (len(texts) - 1)]
        return [(before + text).rstrip() for before, text in zip(margins, texts, strict=True)]

    lines = [" " * margin + left("measure", room) + left("  bands and points", bands) + "   found in", "─" * WIDTH]
    if not sheet.binary and sheet.start.any():
        start = _class_rows(wording.point_rows(sheet.classes, sheet.start[None]), room)
        lines += [*block("", [("start with", []), *start], ""), ""]
    for number, line in enumerate(sheet.lines):
        lines += [*block(str(number + 1), _rows(sheet, line, room), found[number]), ""]
    return [*lines[:-1], "─" * WIDTH]
