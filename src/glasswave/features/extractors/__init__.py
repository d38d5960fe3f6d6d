"""The feature sets that `features=` chooses from. Each maps windows to named values, and fits nothing.

- `clinical` and `clinical_plus`: the measures of clinical EEG reading.
- `band_power`: absolute and relative power in frequency bands.
- `spectrum`: Welch's density, bin by bin.
- `dwt_stats` and `dwt_coeffs`: statistics of wavelet sub-bands, and single wavelet coefficients.

They share `bands`, for the bands of a spectrum, and `sub_bands`, for the sub-bands of a wavelet transform.
"""
