"""Which of a file's channels are EEG, what their names mean, and where they lie.

- `names` parses a channel's name, and `renaming` changes the names of a file's channels.
- `detection` decides which channels are EEG, from `name_evidence` and `value_evidence`.
- `derivations` finds or derives a channel with a given reference.
- `contacts` tells numbered contacts from 10-20 sites, and `scalp_positions` puts electrodes on a map of the head.
"""
