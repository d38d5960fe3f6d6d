"""Extraction on a device with little memory, which is simulated."""

import pytest
import torch
from torch import nn

from glasswave import GlasswaveError
from glasswave.features import batching
from glasswave.features.chain import extract

CPU = torch.device("cpu")
WINDOWS = torch.arange(100 * 2 * 8.0).view(100, 2, 8)


class Cramped(nn.Module):
    def __init__(self, max_windows, error):
        super().__init__()
        self.max_windows = max_windows
        self.error = error
        self.sizes = []

    def forward(self, x):
        self.sizes.append(len(x))
        if len(x) > self.max_windows:
            raise self.error
        return x.sum(2)


@pytest.mark.parametrize(
    "error",
    [torch.OutOfMemoryError("CUDA"), RuntimeError("MPS backend out of memory"), RuntimeError("CUFFT_ALLOC_FAILED")],
)
def test_a_batch_is_halved_until_it_fits(error):
    module = Cramped(30, error)
    assert torch.equal(extract(module, WINDOWS, CPU), WINDOWS.sum(2))
    assert module.sizes == [100, 50, 25, 25, 25, 25]
    with pytest.raises(GlasswaveError, match="too little free memory"):
        extract(Cramped(0, error), WINDOWS, CPU)


def test_other_errors_are_not_retried():
    module = Cramped(30, RuntimeError("a bug"))
    with pytest.raises(RuntimeError, match="a bug"):
        extract(module, WINDOWS, CPU)
    assert module.sizes == [100]


def test_batches_follow_the_free_memory(monkeypatch):
    window = 16 * batching.BYTES_PER_SAMPLE
    monkeypatch.setattr(torch.cuda, "mem_get_info", lambda device: (30 * window, 2**34))
    monkeypatch.setattr(torch.cuda, "memory_reserved", lambda device: 15 * window)
    monkeypatch.setattr(torch.cuda, "memory_allocated", lambda device: 5 * window)
    moves = []
    module = Cramped(100, None)
    monkeypatch.setattr(torch.Tensor, "to", lambda self, device: moves.append(device.type) or self)
    assert torch.equal(extract(module, WINDOWS, torch.device("cuda", 1)), WINDOWS.sum(2))
    assert module.sizes == [32, 32, 32, 4]
    assert moves == ["cuda", "cpu"] * 4
