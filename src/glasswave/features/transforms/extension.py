"""Continuing a signal past its ends, as PyWavelets' modes do."""

import torch
from torch import Tensor

MODES = ("symmetric", "reflect", "zero", "constant", "periodic", "periodization")


def margin(taps: int, mode: str) -> int:
    """Return the number of samples that one level of the DWT adds before the signal."""
    return taps // 2 - 1 if mode == "periodization" else taps - 2


def source_indices(index: Tensor, length: int, mode: str) -> Tensor:
    """Return which sample of a signal of this `length` its extension repeats at each `index`.

    Mode `zero` repeats no sample, and gets the nearest one.
    """
    if mode == "symmetric":
        index = index % (2 * length)
        index = torch.minimum(index, 2 * length - 1 - index)
    elif mode == "reflect":
        period = max(2 * length - 2, 1)
        index = index % period
        index = torch.minimum(index, period - index)
    elif mode == "periodic":
        index = index % length
    elif mode == "periodization":
        index = index % (length + length % 2)
    return index.clamp(0, length - 1)


def extension(x: Tensor, start: int, stop: int, mode: str) -> Tensor:
    """Return the samples `start:stop` of each row of `x`, continued past its ends as `mode` says.

    A negative index lies before the signal. Mode `zero` gives only zeros, so ask it only for samples outside.
    """
    if mode == "zero":
        return x.new_zeros([x.shape[0], stop - start])
    index = torch.arange(start, stop, device=x.device)
    return x.index_select(1, source_indices(index, x.shape[1], mode))
