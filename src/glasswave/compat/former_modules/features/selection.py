"""`glasswave.features.selection`, as release 140bf8a had it."""

from glasswave.features.stages.selection import Selector

__all__ = ["Selector"]
