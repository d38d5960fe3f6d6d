"""The discrete wavelet transform.

`transform` is the module, with the general path that runs anywhere. `filter_bank` has its fixed and learnable filters,
and `cpu` its faster paths for large inputs. `learned` gives each level its own filters, for feature sets that learn.
"""
