"""Reading users' files, without torch.

`formats` reads signals and `labels` their label files. `stream` reads a file's EEG in µV, and `reading` makes a
`Recording` of that. `evidence` decides which channels are EEG, from `name_evidence` and `behaviour`, and `scaling`
checks their unit. `channel_names`, `units`, `timing`, `decoding`, `sheets` and `folders` serve all readers.
`reopening` reads a file that is not kept open. `contacts` tells banks and shafts from 10-20 sites, and
`scalp_positions` puts electrodes on a map of the head.
"""
