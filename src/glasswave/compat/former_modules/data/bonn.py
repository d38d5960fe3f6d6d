"""`glasswave.data.bonn`, as release 140bf8a had it."""

from glasswave.data.sources.bonn import Bonn as load_bonn

__all__ = ["load_bonn"]
