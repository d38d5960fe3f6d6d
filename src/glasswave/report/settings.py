"""The settings of a run that its report mentions."""

from dataclasses import dataclass, field
from typing import Any

from glasswave.training.augmentation import Augmentation


@dataclass(frozen=True)
class ReportedSettings:
    """What the report needs to know of a job, beyond its metrics.

    Attributes:
        step_s: `data.step_s`, if windows were cut at a step of their own.
        pca: `features.pca`.
        selects_features: Whether `features.select` is set.
        learnable: `features.learnable`.
        augmentation: The noisy copies that training windows got, if any.
        balanced: `trainer.balanced`.
        hyperparameters: Every config key with its value, for TensorBoard.
    """

    step_s: float | None = None
    pca: float | str | None = None
    selects_features: bool = False
    learnable: bool = False
    augmentation: Augmentation | None = None
    balanced: bool = True
    hyperparameters: dict[str, Any] = field(default_factory=dict)
