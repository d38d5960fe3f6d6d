"""The discrete wavelet transform.

- `transform`: the module `DWT`, with the general algorithm that runs on any device.
- `filter_bank`: its fixed and its learnable filters.
- `learned`: a `DWT` with separate filters at each level, for feature sets that learn their filters.
- `cpu`: faster algorithms for large inputs on a CPU.
"""
