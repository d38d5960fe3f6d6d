"""How each measure is computed, in words and with a run's own numbers, so that another tool can measure it.

- `registry`: `define`, and the table in which every measure of the glossary has its function
- `base`: a `Definition`, and the `Step` that several definitions share
- `steps`: those steps: the filter of `max_hz`, the spectrum, band power, the low-pass and the wavelet transform
- `spectral`, `waveform`, `components`: the definitions themselves
- `context`: a measure relative to its baseline, or its mean over time
"""
