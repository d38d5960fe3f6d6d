"""Running a feature module over any number of windows, in batches that suit the device."""

import copy
from itertools import chain

import torch
from torch import Tensor, nn

from glasswave.errors import GlasswaveError
from glasswave.tensors.precision import in_float32

# Samples in one pass on a CPU: bounds an extractor's scratch memory, and keeps that in the cache.
CHUNK_SAMPLES = 2**20
# An estimate of the scratch memory for one sample, 64 float32 values. Where it is too low, the batch is halved.
BYTES_PER_SAMPLE = 256
MAX_GPU_SAMPLES = 2**25


def _free_bytes(device: torch.device) -> int:
    """Return the memory that is still available on a CUDA or MPS device."""
    if device.type == "mps":
        return torch.mps.recommended_max_memory() - torch.mps.driver_allocated_memory()
    # What torch's allocator holds and does not use is free as well.
    idle = torch.cuda.memory_reserved(device) - torch.cuda.memory_allocated(device)
    return torch.cuda.mem_get_info(device)[0] + idle


def _batch_samples(device: torch.device) -> int:
    """Return how many samples, counted over all windows and channels, one batch on this device should hold."""
    if device.type not in ("cuda", "mps"):
        return CHUNK_SAMPLES
    try:
        samples = min(MAX_GPU_SAMPLES, _free_bytes(device) // BYTES_PER_SAMPLE)
    except RuntimeError:
        # Not every driver reports its free memory.
        return CHUNK_SAMPLES
    # Round down to a power of two. Results depend on the batch size in their last digits, so the size should not
    # follow every change in free memory.
    return 2 ** (max(samples, 1).bit_length() - 1)


def _out_of_memory(error: RuntimeError) -> bool:
    """Return whether the error reports a lack of memory, for which MPS, cuBLAS and cuFFT raise plain errors."""
    return isinstance(error, torch.OutOfMemoryError) or "out of memory" in str(error) or "ALLOC_FAILED" in str(error)


def _on_device(module: nn.Module, device: torch.device) -> nn.Module:
    """Return the module if it is on the device already or has no tensors, and else a copy on the device."""
    current_devices = {tensor.device for tensor in chain(module.parameters(), module.buffers())}
    is_there = any(current.type == device.type and device.index in (None, current.index) for current in current_devices)
    if is_there or not current_devices:
        return module
    return copy.deepcopy(module).to(device)


@torch.no_grad()
@in_float32()
def extract(module: nn.Module, windows: Tensor, device: torch.device) -> Tensor:
    """Run a feature module over the windows in batches on `device`, and return the output on the windows' device.

    A batch that runs out of memory is halved and tried again.
    """
    module = _on_device(module, device)
    batch_size = max(1, _batch_samples(device) // windows.shape[1:].numel())
    parts: list[Tensor] = []
    done = 0
    # Without any windows, one empty batch still gives the output its number of columns.
    while done < len(windows) or not parts:
        batch = windows[done : done + batch_size]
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
            batch_size = len(batch) // 2
    return torch.cat(parts)
