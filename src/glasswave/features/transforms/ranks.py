"""Order statistics of many short rows."""

import numpy as np
import torch
from torch import Tensor


def _numpy_can_sort(values: Tensor) -> bool:
    """Return whether these are float32 numbers on the CPU, with no autograd, tracer or `torch.func` following them."""
    is_recorded = torch.is_grad_enabled() or torch.jit.is_tracing() or torch.compiler.is_compiling()
    is_plain = type(values) is Tensor and values.is_cpu and values.dtype == torch.float32
    return is_plain and not is_recorded and not torch._C._are_functorch_transforms_active()


def ranked(values: Tensor, ranks: Tensor) -> Tensor:
    """Sort `values` along the last axis, and return the entries at the positions `ranks`."""
    if not torch.jit.is_scripting():  # noqa: SIM102 (TorchScript skips only a branch on this test alone)
        if _numpy_can_sort(values):
            # NumPy sorts with vector instructions and keeps no indices, which is ten times quicker.
            return torch.from_numpy(np.sort(values.numpy())[..., ranks.numpy()])
    return values.sort(-1)[0].index_select(-1, ranks)
