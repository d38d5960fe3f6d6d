"""`glasswave.features.scaling`, as release 140bf8a had it."""

from glasswave.features.stages.scaling import Scaler

__all__ = ["Scaler"]
