"""The `trainer` section of a config."""

from dataclasses import dataclass, replace
from typing import Annotated, Literal

import torch
from pydantic import Field

from glasswave.options import Count, NonNegative, Positive, Whole
from glasswave.tensors.devices import CPU, choose_devices, has_float64


@dataclass(frozen=True)
class TrainerSettings:
    """The `trainer` section of a config. conf/trainer/default.yaml describes each key."""

    accelerator: Literal["auto", "cpu", "cuda", "gpu", "mps"]
    optimizer: Literal["adam", "lm", "gd"]
    lr: Positive
    lr_decay: Annotated[float, Field(gt=0, le=1)]
    momentum: Annotated[float, Field(ge=0, lt=1)]
    weight_decay: NonNegative
    batch_size: Count
    min_epochs: Whole
    max_epochs: Whole
    patience: Count
    validation_share: Annotated[float, Field(ge=0, le=0.5)]
    refit: bool
    balanced: bool
    checkpoint_every_s: NonNegative
    devices: Count | Annotated[list[Whole], Field(min_length=1)] | Literal["auto", -1] = 1
    precision: Literal[32, "32", "32-true", "bf16-mixed", "bf16", "16-mixed", 16, "16"] = 32
    max_windows: Count | Literal["auto"] | None = "auto"
    tune_filters: bool = False
    loss: Literal["model", "squared"] = "model"

    def all_devices(self) -> list[torch.device]:
        return choose_devices(self.accelerator, self.devices)

    def device(self) -> torch.device:
        """Return the device for fitting: the first, unless that lacks the float64 which structure search needs."""
        first = self.all_devices()[0]
        return first if has_float64(first) else CPU

    def on(self, turn: int) -> "TrainerSettings":
        """Return these settings for one of several folds, recordings or jobs, which take the devices in turn."""
        devices = self.all_devices()
        device = devices[turn % len(devices)]
        if device.type == "cpu":
            # Or every worker would try an unusable GPU again, and repeat the note.
            return replace(self, accelerator="cpu")
        return replace(self, devices=[device.index])

    def half_dtype(self) -> torch.dtype | None:
        """Return the type that `precision` asks of autocast, or None for float32."""
        name = str(self.precision)
        if name.startswith("bf16"):
            return torch.bfloat16
        return torch.float16 if name.startswith("16") else None
