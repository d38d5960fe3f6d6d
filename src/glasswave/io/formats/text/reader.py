"""CSV, TSV and TXT tables with a row for each sample or each channel, the exports of consumer devices among them."""

from pathlib import Path

import pandas as pd

from glasswave.io.decoding import read_text
from glasswave.io.formats.shared.orientation import from_rows, lies_lengthwise
from glasswave.io.formats.shared.samples import from_table
from glasswave.io.formats.text import openbci_sd
from glasswave.io.formats.text.layout import find_layout, split_line
from glasswave.io.formats.text.rows import body, parse
from glasswave.io.recording import Contents


def read(path: Path, sfreq: float | None) -> Contents:
    lines = read_text(path).split("\n")
    if openbci_sd.recognises(lines):
        return openbci_sd.from_lines(path, lines, sfreq)
    layout = find_layout(path, lines)
    rows, numbers = body(lines, layout)
    # pandas takes minutes over a few very long lines, so they are split here.
    if layout.width > len(rows):
        cells = [split_line(row.rstrip(layout.delimiter + " "), layout.delimiter) for row in rows]
        if lies_lengthwise(layout.headings, layout.width, [row[0] for row in cells]):
            series, rates = [pd.Series(row) for row in cells], (layout.sfreq, sfreq)
            return from_rows("text table", path, layout.headings, series, numbers, layout.decimal_comma, rates)
    return from_table("text table", parse(path, layout, rows, numbers), sfreq)
