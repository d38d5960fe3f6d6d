"""Read CSV, TSV and TXT tables with a row for each sample or each channel, such as consumer devices export."""

from pathlib import Path

import pandas as pd

from glasswave.io.decoding import read_text
from glasswave.io.formats.shared.orientation import from_rows, has_channel_rows
from glasswave.io.formats.shared.samples import from_table
from glasswave.io.formats.text import openbci_sd
from glasswave.io.formats.text.layout import find_layout, split_line
from glasswave.io.formats.text.rows import data_lines, parse_table
from glasswave.io.recording import Contents


def read(path: Path, sfreq: float | None) -> Contents:
    """Return the contents of a text file. `sfreq` is the sampling rate for a file that states none."""
    lines = read_text(path).split("\n")
    if openbci_sd.is_sd_card_file(lines):
        return openbci_sd.from_lines(path, lines, sfreq)
    layout = find_layout(path, lines)
    row_lines, line_numbers = data_lines(lines, layout)
    # pandas takes minutes over a few very long lines, so they are split here.
    if layout.n_columns > len(row_lines):
        cells = [split_line(line.rstrip(layout.delimiter + " "), layout.delimiter) for line in row_lines]
        first_column = [row[0] for row in cells]
        if has_channel_rows(layout.headings, layout.n_columns, first_column):
            rows = [pd.Series(row) for row in cells]
            return from_rows(
                "text table", path, layout.headings, rows, line_numbers, layout.decimal_comma, layout.sfreq, sfreq
            )
    table = parse_table(path, layout, row_lines, line_numbers)
    return from_table("text table", table, sfreq)
