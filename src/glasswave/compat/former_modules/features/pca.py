"""`glasswave.features.pca`, as release 140bf8a had it."""

from glasswave.features.stages.pca import PCA

__all__ = ["PCA"]
