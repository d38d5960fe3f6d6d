"""The feature set `features=clinical`.

- `extractor`: the module that joins all measures.
- `spectral`: measures of one channel's spectrum.
- `waveform`: measures of one channel's waveform, taken on the signal of `low_passed`.
- `pairs`: asymmetries and correlations between two channels.
- `measure`: the name and unit of a measure, before it is tied to a channel.
- `narrowing`: computes only the features that a trained model reads, to speed up prediction.
"""
