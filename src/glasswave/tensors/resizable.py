"""A module whose tensors get their shapes from data."""

from typing import Any

import torch
from torch import Tensor, nn


class Resizable(nn.Module):
    """Takes the shapes of a state dict as it loads, so a checkpoint from any stage of growth fits."""

    def assign(self, **tensors: Tensor) -> None:
        """Replace parameters and buffers by name, with any new shape."""
        for name, value in tensors.items():
            copy = value.detach().clone(memory_format=torch.contiguous_format)
            setattr(self, name, nn.Parameter(copy) if name in self._parameters else copy)

    def _load_from_state_dict(self, state_dict: dict[str, Any], prefix: str, *args: Any, **kwargs: Any) -> None:
        for name, own in {**self._parameters, **self._buffers}.items():
            stored = state_dict.get(prefix + name)
            if own is not None and isinstance(stored, Tensor) and stored.shape != own.shape:
                self.assign(**{name: own.new_empty(stored.shape)})
        super()._load_from_state_dict(state_dict, prefix, *args, **kwargs)
