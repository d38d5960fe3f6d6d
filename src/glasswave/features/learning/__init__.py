"""Learning an extractor's filters from labelled windows, before any model's structure rests on them.

`filters` is the entry. `bands` and `wavelets` move their kind of filter until its power tells the classes apart, as
`separation` measures it.
"""
