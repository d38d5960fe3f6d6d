"""Reading users' files, without torch.

- `formats/` reads signal files, `labels/` reads label files, and `channels/` decides which channels are EEG.
- `recording` has the types that all of them share.
- `stream` reads a file's EEG in µV, a piece at a time. It uses `samples` to probe and resample channels, `scaling` to
  check their unit, and `reopening` to read a file that is not kept open.
- `reading` reads a whole stream into a `Recording`, and `joins` splits a stream where a sidecar states gaps or epochs.
- `units`, `rates` and `timing` interpret voltage units, sampling rates and time columns.
- `decoding` reads text, and `sheets` small tables.
- `folders` lists a folder's files, and `side_files` tells notes from recordings.
"""
