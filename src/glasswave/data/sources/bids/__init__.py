"""`data=bids`.

`tree` finds the recordings and their sidecars, and `sidecars` reads what those say of the signal. `events` reads one
recording's events, `levels` compares their codes between recordings, `labels` finds the labels, and `source` joins all.

The signals go through Glasswave's own readers, which stream and keep each channel's rate. MNE-BIDS opens only whole
`Raw` objects, so it serves the tests, as the writer of trees that must read right.
"""
