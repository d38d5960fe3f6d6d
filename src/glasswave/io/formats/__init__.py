"""The readers of recording files.

Each format has a module or a package whose `read(path, sfreq)` returns the file's `Contents`. `sfreq` is the sampling
rate that the user gave, if any; a rate that the file states takes precedence.

- `registry` chooses the reader for a file. Start there.
- `edf`, `xdf` and `text` (CSV, TSV and TXT) are packages. The other formats have one module each.
- `matlab` passes a file on to `fieldtrip`, `eeglab` or `bbci`, depending on its variables.
- `other_mne` reads the formats that need nothing beyond MNE.
- `shared` holds the helpers that several readers use.
"""
