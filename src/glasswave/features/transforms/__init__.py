"""Signal transforms that know nothing of EEG.

- `dwt` and `welch`: the wavelet transform and the power spectral density, which are public.
- `filters`: the FIR filters and the resampling that preprocessing uses.
- `banded`: fast FIR filtering, as products with banded matrices.
- `extension`: continuing a signal past its ends.
- `ranks`: order statistics, for quantiles.
"""
