"""`glasswave.features.clinical.waveform`, as release 140bf8a had it."""

from glasswave.features.extractors.clinical.waveform import WaveformMeasures

__all__ = ["WaveformMeasures"]
