"""Running a feature module over any number of windows, in batches that suit the device."""

import copy
from itertools import chain

import torch
from torch import Tensor, nn

from glasswave.errors import GlasswaveError
from glasswave.tensors.precision import in_float32

# Samples in one pass on a CPU: bounds an extractor's scratch memory, and keeps that in the cache.
CHUNK_SAMPLES = 2**20
# A guess at the scratch memory for one sample, 64 float32 values. Where it is too low, the batch is halved.
BYTES_A_SAMPLE = 256
MAX_GPU_SAMPLES = 2**25


def _free_bytes(device: torch.device) -> int:
    if device.type == "mps":
        return torch.mps.recommended_max_memory() - torch.mps.driver_allocated_memory()
    # What torch's allocator holds and does not use is free as well.
    idle = torch.cuda.memory_reserved(device) - torch.cuda.memory_allocated(device)
    return torch.cuda.mem_get_info(device)[0] + idle


def _batch_samples(device: torch.device) -> int:
    if device.type not in ("cuda", "mps"):
        return CHUNK_SAMPLES
    try:
        samples = min(MAX_GPU_SAMPLES, _free_bytes(device) // BYTES_A_SAMPLE)
    except RuntimeError:
        # Not every driver tells.
        return CHUNK_SAMPLES
    # Rounding depends on the batch's size, so that should not follow every change in free memory.
    return 1 << max(samples, 1).bit_length() - 1


def _out_of_memory(error: RuntimeError) -> bool:
    """MPS, cuBLAS and cuFFT raise plain errors."""
    return isinstance(error, torch.OutOfMemoryError) or "out of memory" in str(error) or "ALLOC_FAILED" in str(error)


def _placed(module: nn.Module, device: torch.device) -> nn.Module:
    """The module if it lies on the device, or else a copy that does."""
    homes = {tensor.device for tensor in chain(module.parameters(), module.buffers())}
    there = any(home.type == device.type and device.index in (None, home.index) for home in homes)
    return module if there or not homes else copy.deepcopy(module).to(device)


@torch.no_grad()
@in_float32()
def extract(module: nn.Module, windows: Tensor, device: torch.device) -> Tensor:
    """The output of a feature module, computed on `device` and gathered where the windows lie."""
    module, rows = _placed(module, device), max(1, _batch_samples(device) // windows.shape[1:].numel())
    parts: list[Tensor] = []
    done = 0
    while done < len(windows) or not parts:
        batch = windows[done : done + rows]
        try:
            parts.append(module(batch.to(device)).to(windows.device))
            done += len(batch)
        except RuntimeError as error:
            if not _out_of_memory(error):
                raise
            if len(batch) <= 1:
                raise GlasswaveError(
                    f"{device} has too little free memory for one window. Free some, or compute on the CPU."
                ) from None
            rows = len(batch) // 2
    return torch.cat(parts)
