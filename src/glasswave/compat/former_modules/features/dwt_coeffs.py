"""`glasswave.features.dwt_coeffs`, as release 140bf8a had it."""

from glasswave.features.extractors.dwt_coeffs import DWTCoefficients, FrequentialSelection

__all__ = ["DWTCoefficients", "FrequentialSelection"]
