"""`glasswave.features.clinical.extractor`, as release 140bf8a had it."""

from glasswave.features.extractors.clinical.extractor import Clinical

__all__ = ["Clinical"]
