"""`glasswave.data.copies`, as release 140bf8a had it."""

from glasswave.training.augmentation import Augmentation

__all__ = ["Augmentation"]
