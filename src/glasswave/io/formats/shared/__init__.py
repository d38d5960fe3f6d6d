"""Helpers that several readers use. No module here reads a format of its own.

For tables (text, Excel, Parquet and ARFF):

- `table`: the `Table` of cells that these readers produce.
- `samples`: turns a `Table` into a recording's contents, with the help of the next three modules.
- `orientation`: tells whether the rows are samples, channels or labelled windows.
- `devices`: recognises the exports of consumer devices that have no header.
- `columns`: turns columns of numbers into channels, and finds the sampling rate.
- `frames`: reads a table that is no recording, such as a manifest, as a data frame.

For the other formats:

- `through_mne`: opens a file with MNE, and turns the `Raw` into contents.
- `companions`: finds the files that make up one recording.
- `epochs`: lays epochs end to end.
- `stated`: interprets the channel types, units and event codes that a file states as free text.
- `structs`: loads MATLAB files, and accesses their structs and cell arrays.
- `variables`: finds the signal, its rate and its channel names among the variables of a MATLAB or NumPy file.
"""
