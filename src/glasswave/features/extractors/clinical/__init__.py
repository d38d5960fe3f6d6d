"""`features=clinical`.

`extractor` joins the measures of `spectral`, `waveform` (on the signal of `low_passed`) and `pairs`. With `narrowing`
and `some_pairs`, prediction computes only those that a model reads.
"""
