"""Makes a fit on a GPU repeatable."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import torch

from glasswave.system.environment import temporary_variables

# One of the two settings under which cuBLAS repeats its results.
CUBLAS_WORKSPACE = ":4096:8"


@contextmanager
def deterministic_on(device: torch.device) -> Iterator[None]:
    """Ask torch for deterministic algorithms within the block, if `device` is a CUDA device.

    An operation that has none gives a warning, not an error. If the caller has already turned the mode on, it stays as
    the caller chose it.
    """
    with ExitStack() as stack:
        if device.type == "cuda":
            workspace = os.environ.get("CUBLAS_WORKSPACE_CONFIG", CUBLAS_WORKSPACE)
            stack.enter_context(temporary_variables({"CUBLAS_WORKSPACE_CONFIG": workspace}))
            stack.callback(setattr, torch.backends.cudnn, "benchmark", torch.backends.cudnn.benchmark)
            torch.backends.cudnn.benchmark = False
            if not torch.are_deterministic_algorithms_enabled():
                warn_only = torch.is_deterministic_algorithms_warn_only_enabled()
                stack.callback(torch.use_deterministic_algorithms, False, warn_only=warn_only)
                torch.use_deterministic_algorithms(True, warn_only=True)
        yield
