"""`glasswave.features.welch`, as release 140bf8a had it."""

from glasswave.features.transforms.welch import Welch

__all__ = ["Welch"]
