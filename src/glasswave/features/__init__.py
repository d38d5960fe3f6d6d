"""Differentiable signal transforms. `DWT` and `Welch` are public, and fit in any torch network."""

from glasswave.features.dwt import DWT
from glasswave.features.welch import Welch

__all__ = ["DWT", "Welch"]
