"""Whitening a few channels with operations that ONNX has, which include no Cholesky factor and no inverse."""

import torch
from torch import Tensor


def whitening_matrix(covariance: Tensor, identity: Tensor) -> Tensor:
    """Return the inverse W of each covariance's Cholesky factor, so that W · covariance · Wᵀ is the identity.

    Gaussian elimination turns [covariance | I] into [Lᵀ | L⁻¹], one channel at a time.

    Args:
        covariance: `(batch, channels, channels)`, positive definite.
        identity: `(channels, channels)`, the identity matrix on the same device.
    """
    n_channels = identity.shape[0]
    remaining = torch.cat([covariance, identity.expand_as(covariance)], 2)  # (batch, rows left, 2 · channels)
    rows: list[Tensor] = []
    for channel in range(n_channels):
        row = remaining[:, :1] * remaining[:, :1, channel : channel + 1].rsqrt()
        rows.append(row)
        if channel + 1 < n_channels:
            remaining = remaining[:, 1:] - row[:, :, channel + 1 : n_channels].transpose(1, 2) * row
    return torch.cat(rows, 1)[:, :, n_channels:]
