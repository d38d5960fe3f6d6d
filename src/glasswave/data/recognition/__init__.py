"""From a bare folder to the `data` keys that load it, for `glasswave check DIR`.

`layouts` tells the layouts apart, with `bids` and `annotated` for those two. `subjects` finds the subject in file
names, and `named_classes` the class. `classes` goes from annotations to classes and a window length, by the
`vocabulary`, with `sleep` for stages. `hypnograms` compares their lengths with the recordings', and `channels` finds a
channel that goes by several names. `sampling` opens the files.
All fill in a `proposal`, which is only ever printed for the user to read: no data source depends on a guess.
"""
