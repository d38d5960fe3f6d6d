"""Fills in the tensors that a model of an earlier release lacks."""

from collections.abc import Mapping

import torch
from torch import Tensor, nn

from glasswave.features.transforms.dwt.learned import LearnedDWT


def upgraded_state_dict(network: nn.Module, stored: Mapping[str, Tensor]) -> dict[str, Tensor]:
    """Return the stored tensors for `network`. A wavelet without `counts` has one filter for all its levels."""
    added = {
        f"{name}.counts": torch.zeros_like(module.counts)
        for name, module in network.named_modules(remove_duplicate=False)
        if isinstance(module, LearnedDWT)
    }
    return added | dict(stored)
