"""`glasswave.features.dwt`, as release 140bf8a had it."""

from glasswave.features.transforms.dwt.transform import DWT

__all__ = ["DWT"]
