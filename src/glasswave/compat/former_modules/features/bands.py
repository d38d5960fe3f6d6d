"""`glasswave.features.bands`, as release 140bf8a had it."""

from glasswave.features.extractors.bands import Bands

__all__ = ["Bands"]
