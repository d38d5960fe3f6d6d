"""The reader of text tables: CSV, TSV and TXT.

- `reader`: the entry point, `read`.
- `layout`: finds the delimiter, the decimal mark, the header and the first row of numbers.
- `preamble`: finds a sampling rate or a list of column names in the lines above the table.
- `rows`: splits the lines into a `Table` of cells.
- `cells`: parses a column of cells as numbers or clock times.
- `openbci_sd`: reads the hexadecimal lines that OpenBCI's Cyton writes to its SD card.
"""
