"""`glasswave.data.simulated`, as release 140bf8a had it."""

from glasswave.data.sources.simulated import Simulated as simulate

__all__ = ["simulate"]
