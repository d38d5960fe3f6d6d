"""Order statistics of many short rows."""

import numpy as np
import torch
from torch import Tensor


def _is_plain(values: Tensor) -> bool:
    """Whether these are numbers in main memory, and nothing records or transforms what is done with them."""
    watched = torch.is_grad_enabled() or torch.jit.is_tracing() or torch.compiler.is_compiling()
    ordinary = type(values) is Tensor and values.is_cpu and values.dtype == torch.float32
    return ordinary and not watched and not torch._C._are_functorch_transforms_active()


def ranked(values: Tensor, ranks: Tensor) -> Tensor:
    """What sorting along the last axis puts at `ranks`."""
    if not torch.jit.is_scripting():  # noqa: SIM102 (TorchScript skips only a branch on this test alone)
        if _is_plain(values):
            # NumPy sorts with vector instructions and keeps no indices, which is ten times quicker.
            return torch.from_numpy(np.sort(values.numpy())[..., ranks.numpy()])
    return values.sort(-1)[0].index_select(-1, ranks)
