"""Reading label files. Each format has a module whose `read` returns annotations in the recording's time.

- `registry` recognises a file's format by its content, and calls its reader.
- Events: `event_table` (BIDS and SzCORE), `mne_annotations`, `edf_annotations`, and `triggers` for a trigger channel.
- Seizures: `chbmit`, `wfdb_seizures`, `siena`, `seizeit` and `tuh`.
- Sleep stages: `stages` for a stage on each line, `timed_stages` for stages with times, and `nsrr` for XML.
  `stage_tables` finds the columns for the first two.
- Shared: `request` has the readers' arguments and small parsers, `clocks` aligns a label file with its recording, and
  `texts` interprets a label's text.
"""
