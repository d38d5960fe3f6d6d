"""Strided FIR filtering as products with small banded matrices, which BLAS runs faster than conv1d."""

import torch
from torch import Tensor
from torch.nn import functional


def exporting() -> bool:
    """Whether torch.export is tracing. Its graphs must not branch or loop on the batch size."""
    if torch.jit.is_scripting():
        return False
    else:  # noqa: RET505 (TorchScript skips only an explicit else branch)
        return torch.compiler.is_exporting()


def _banded(filters: Tensor, stride: int, block: int) -> Tensor:
    """`(filters, inputs, block)`: column j holds the taps from row `j * stride` on."""
    shift = stride * (block - 1)
    windows = functional.pad(filters, [shift, shift]).unfold(1, filters.shape[1] + shift, stride)
    return windows.flip(1).transpose(1, 2).contiguous()


def correlate(pieces: list[Tensor], filters: Tensor, stride: int) -> list[Tensor]:
    """Valid correlation of `cat(pieces, 1)`, shape `(rows, samples)`, with each row of `filters`."""
    rows, taps = pieces[0].shape[0], filters.shape[1]
    if exporting():
        return list(functional.conv1d(torch.cat(pieces, 1)[:, None], filters[:, None], stride=stride).unbind(1))
    length = sum([piece.shape[1] for piece in pieces])
    outputs = (length - taps) // stride + 1
    block = max(16, (taps - 1) // stride)
    width, overlap = block * stride, taps - stride
    blocks = (length + width - 1) // width
    filler = pieces[0].new_zeros([rows, blocks * width - length])
    flat = torch.cat(pieces + [filler], 1).view(rows * blocks, width)  # noqa: RUF005 (TorchScript has no * in lists)
    # Each block also needs the start of the next one, but never that of the next row: 0 × NaN is NaN.
    starts = flat.view(rows, blocks, width)[:, 1:, :overlap]
    following = torch.cat([starts, flat.new_zeros([rows, 1, overlap])], 1).flatten(0, 1)
    results: list[Tensor] = []
    for matrix in _banded(filters, stride, block).unbind(0):
        if torch.jit.is_scripting():
            # TorchScript cannot turn autocast off, but autocast leaves products in place alone.
            product = flat.new_empty([rows * blocks, block]).addmm_(flat, matrix[:width], beta=0)
        else:
            product = flat @ matrix[:width]
        product.addmm_(following, matrix[width:])
        results.append(product.view(rows, blocks * block)[:, :outputs])
    return results


def correlate_long(pieces: list[Tensor], taps: Tensor, stride: int) -> Tensor:
    """`correlate` for one long filter, `(1, taps)`, where most of a two-block matrix would be zeros.

    A CPU convolves over blocks, with a block's samples as channels. cuDNN would round them to TF32.
    """
    if exporting() or not pieces[0].is_cpu:
        return correlate(pieces, taps, stride)[0]
    rows, length = pieces[0].shape[0], sum([piece.shape[1] for piece in pieces])
    outputs, block = (length - taps.shape[1]) // stride + 1, 16
    matrix, width = _banded(taps, stride, block)[0].T, block * stride
    kernel = functional.pad(matrix, [0, -matrix.shape[1] % width]).reshape(block, 1, -1, width)
    blocks = (outputs - 1) // block + kernel.shape[2] + 1
    filler = pieces[0].new_zeros([rows, blocks * width - length])
    padded = torch.cat(pieces + [filler], 1).view(rows, 1, blocks, width)  # noqa: RUF005
    product = functional.conv2d(padded.permute(0, 3, 1, 2), kernel.permute(0, 3, 1, 2))
    return product.permute(0, 2, 3, 1).flatten(1)[:, :outputs]


def correlate_bank(rows: Tensor, filters: Tensor, stride: int) -> Tensor:
    """From `(rows, samples)` and `(taps, filters)` to `(rows, filters, outputs)`, where the stride is long.

    A CPU convolves without copying the overlapping pieces. cuDNN would round them to TF32.
    """
    if exporting() or not rows.is_cpu:
        return (rows.unfold(1, filters.shape[0], stride) @ filters).transpose(1, 2)
    return functional.conv1d(rows[:, None], filters.T[:, None], stride=stride)
