"""`glasswave.features.filter_bank`, as release 140bf8a had it."""

from glasswave.features.transforms.dwt.filter_bank import FixedFilters, LatticeFilters

__all__ = ["FixedFilters", "LatticeFilters"]
