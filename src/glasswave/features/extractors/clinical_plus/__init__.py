"""The feature set `features=clinical_plus`: all of `clinical`, and more measures for a scorecard to choose from.

- `extractor`: the module that joins all measures, and takes their means over the scalp's regions.
- `dynamics`: the envelopes of the bands, and the waveform's shape at several time scales.
- `aperiodic`: the spectrum's 1/f background, and the rhythm that stands above it.
- `time_locked`: mean amplitudes at fixed times after the window's start.
- `evoked`: the band-passed signal in 50 ms spans of the first second.
- `flicker`: canonical correlations with a flicker at each frequency.
"""
