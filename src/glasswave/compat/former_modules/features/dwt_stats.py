"""`glasswave.features.dwt_stats`, as release 140bf8a had it."""

from glasswave.features.extractors.dwt_stats import DWTStats

__all__ = ["DWTStats"]
