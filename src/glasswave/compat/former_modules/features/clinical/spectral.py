"""`glasswave.features.clinical.spectral`, as release 140bf8a had it."""

from glasswave.features.extractors.clinical.spectral import SpectralMeasures

__all__ = ["SpectralMeasures"]
