"""`glasswave.features.clinical.pairs`, as release 140bf8a had it."""

from glasswave.features.extractors.clinical.pairs import PairMeasures

__all__ = ["PairMeasures"]
