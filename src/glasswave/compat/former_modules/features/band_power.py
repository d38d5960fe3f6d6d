"""`glasswave.features.band_power`, as release 140bf8a had it."""

from glasswave.features.extractors.band_power import BandPower

__all__ = ["BandPower"]
