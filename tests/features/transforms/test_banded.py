import numpy as np
import pytest
import scipy.signal
import torch

from glasswave.features.transforms.banded import correlate, correlate_long


@pytest.mark.parametrize("stride", [1, 2, 7])
@pytest.mark.parametrize("taps", [7, 33, 87, 335])
def test_correlations_equal_scipy(stride, taps):
    rng = np.random.default_rng([stride, taps])
    for length in taps + np.r_[0:3, rng.integers(3, 600, 8)]:
        x = rng.normal(size=(3, length))
        kernel = rng.normal(size=(1, taps))
        expected = scipy.signal.correlate(x, kernel, "valid")[:, ::stride]
        x[1] = expected[1] = np.nan
        arguments = list(torch.from_numpy(x).tensor_split([2, 5], 1)), torch.from_numpy(kernel), stride
        for got in (correlate(*arguments)[0], correlate_long(*arguments)):
            np.testing.assert_allclose(got, expected, atol=1e-10)
