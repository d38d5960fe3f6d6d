"""`glasswave.features.spectrum`, as release 140bf8a had it."""

from glasswave.features.extractors.spectrum import Spectrum

__all__ = ["Spectrum"]
