"""Strided FIR filtering as products with small banded matrices, which BLAS runs faster than conv1d."""

import torch
from torch import Tensor
from torch.nn import functional


def exporting() -> bool:
    """Return whether torch.export is tracing. Its graphs must not branch or loop on the batch size."""
    if torch.jit.is_scripting():
        return False
    else:  # noqa: RET505 (TorchScript skips only an explicit else branch)
        return torch.compiler.is_exporting()


def _banded_matrices(filters: Tensor, stride: int, block: int) -> Tensor:
    """Return for each of the `(filters, taps)` the matrix that computes `block` consecutive outputs.

    The result is `(filters, inputs, block)`, where column j holds the taps from row `j * stride` on.
    """
    last_shift = stride * (block - 1)
    n_inputs = filters.shape[1] + last_shift
    shifted = functional.pad(filters, [last_shift, last_shift]).unfold(1, n_inputs, stride)  # (filters, block, inputs)
    return shifted.flip(1).transpose(1, 2).contiguous()


def _joined(pieces: list[Tensor], n_zeros: int) -> Tensor:
    """Join `(rows, samples)` pieces along the samples, and append zeros, in a single copy."""
    zeros = pieces[0].new_zeros([pieces[0].shape[0], n_zeros])
    return torch.cat(pieces + [zeros], 1)  # noqa: RUF005 (TorchScript has no * in lists)


def correlate(pieces: list[Tensor], filters: Tensor, stride: int) -> list[Tensor]:
    """Correlate a signal with each filter, wherever the filter lies wholly inside the signal.

    Args:
        pieces: Consecutive parts of the signal, each `(rows, samples)`. Joining them here saves a copy.
        filters: `(filters, taps)`.
        stride: The samples between two outputs.

    Returns:
        One `(rows, outputs)` tensor for each filter.
    """
    if exporting():
        return list(functional.conv1d(torch.cat(pieces, 1)[:, None], filters[:, None], stride=stride).unbind(1))
    n_rows = pieces[0].shape[0]
    taps = filters.shape[1]
    length = sum([piece.shape[1] for piece in pieces])
    n_outputs = (length - taps) // stride + 1

    # A block of outputs reads its own `width` samples, and the first `overlap` samples of the next block.
    block = max(16, (taps - 1) // stride)
    width = block * stride
    overlap = taps - stride
    n_blocks = (length + width - 1) // width
    blocks = _joined(pieces, n_blocks * width - length).view(n_rows * n_blocks, width)
    # A row's last block is followed by zeros, and never by the next row: 0 × NaN is NaN.
    starts = blocks.view(n_rows, n_blocks, width)[:, 1:, :overlap]
    next_starts = torch.cat([starts, blocks.new_zeros([n_rows, 1, overlap])], 1).flatten(0, 1)

    results: list[Tensor] = []
    for matrix in _banded_matrices(filters, stride, block).unbind(0):
        if torch.jit.is_scripting():
            # TorchScript cannot turn autocast off, but autocast leaves in-place products alone.
            product = blocks.new_empty([n_rows * n_blocks, block]).addmm_(blocks, matrix[:width], beta=0)
        else:
            product = blocks @ matrix[:width]
        product.addmm_(next_starts, matrix[width:])
        results.append(product.view(n_rows, n_blocks * block)[:, :n_outputs])
    return results


def correlate_long(pieces: list[Tensor], taps: Tensor, stride: int) -> Tensor:
    """Correlate a signal with one long filter `(1, taps)`, and return `(rows, outputs)`.

    The arguments are as in `correlate`, whose matrix would be mostly zeros here. So a CPU convolves over blocks, with
    a block's samples as channels. A GPU does not, as cuDNN would round the samples to TF32.
    """
    if exporting() or not pieces[0].is_cpu:
        return correlate(pieces, taps, stride)[0]
    n_rows = pieces[0].shape[0]
    length = sum([piece.shape[1] for piece in pieces])
    n_outputs = (length - taps.shape[1]) // stride + 1

    block = 16
    width = block * stride
    matrix = _banded_matrices(taps, stride, block)[0].T  # (block, inputs)
    # (block, 1, input blocks that one block of outputs reads, width)
    kernel = functional.pad(matrix, [0, -matrix.shape[1] % width]).reshape(block, 1, -1, width)
    n_blocks = (n_outputs - 1) // block + kernel.shape[2] + 1
    blocks = _joined(pieces, n_blocks * width - length).view(n_rows, 1, n_blocks, width)
    product = functional.conv2d(blocks.permute(0, 3, 1, 2), kernel.permute(0, 3, 1, 2))  # (rows, block, 1, blocks)
    return product.permute(0, 2, 3, 1).flatten(1)[:, :n_outputs]


def correlate_bank(rows: Tensor, filters: Tensor, stride: int) -> Tensor:
    """Correlate `(rows, samples)` with `(taps, filters)` at a long stride, and return `(rows, filters, outputs)`.

    A CPU convolves, which copies no overlapping pieces. A GPU does not, as cuDNN would round the samples to TF32.
    """
    if exporting() or not rows.is_cpu:
        return (rows.unfold(1, filters.shape[0], stride) @ filters).transpose(1, 2)
    return functional.conv1d(rows[:, None], filters.T[:, None], stride=stride)
