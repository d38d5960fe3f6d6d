"""The noisy copies of a run's training windows, as model inputs."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import torch
from torch import Tensor

from glasswave.data.parts import PART_SAMPLES
from glasswave.data.windows import WindowSet
from glasswave.errors import GlasswaveError
from glasswave.features.base import Extractor
from glasswave.features.transforms.welch import Welch
from glasswave.system.cache import ArrayStore, code_digest, entry_name
from glasswave.training.augmentation import Augmentation
from glasswave.training.feature_store import FEATURE_CODE, feature_values


@dataclass(frozen=True)
class Copies:
    """Makes the noisy copies of training windows, and extracts their features.

    Without an `extractor`, they are raw windows. `options` are the extractor's, for the `cache`.
    """

    augmentation: Augmentation
    seed: int
    extractor: Extractor | None
    options: Any
    device: torch.device
    cache: ArrayStore | None
    _rounds: dict[tuple[int, int], Tensor] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        cropping = self.augmentation.crop < 1 and (self.augmentation.copies or self.augmentation.balance)
        if cropping and self.extractor and self.extractor.needs_whole_windows():
            raise GlasswaveError("These features depend on the window's length. Set augment.crop=1.")

    def _values(self, signal: np.ndarray) -> np.ndarray:
        """Return the features of copied windows, or the windows themselves if there is no extractor."""
        if self.extractor is None:
            return signal
        # A shorter segment would have its bins at other frequencies.
        segment = max((part.nperseg for part in self.extractor.modules() if isinstance(part, Welch)), default=0)
        if signal.shape[2] < segment:
            raise GlasswaveError(
                f"A cropped copy has {signal.shape[2]} samples, and a Welch segment of these features needs {segment}. "
                "Raise augment.crop, or shorten the segment."
            )
        return feature_values(self.extractor, signal, self.device)

    def fresh(self, windows: WindowSet, label: int, number: int, sources: np.ndarray) -> Tensor:
        """Return a new copy of each of the `sources`, for the round `number` of their class."""
        x = windows.x
        seed = [self.seed, label, number]
        # Windows that lie in their files are read a part at a time, each part with a seed of its own.
        n_parts = 1 if isinstance(x, np.ndarray) else math.ceil(len(sources) * math.prod(x.shape[1:]) / PART_SAMPLES)
        parts = []
        for part, rows in enumerate(np.array_split(sources, min(n_parts, len(sources)))):
            part_seed = [*seed, part] if n_parts > 1 else seed
            parts.append(self._values(self.augmentation.copy(x[rows], part_seed)))
        return torch.from_numpy(np.concatenate(parts))

    def shared(self, windows: WindowSet, label: int, number: int, sources: np.ndarray) -> Tensor:
        """Return a copy of each of the `sources`, taken from copies of their whole class that all folds share."""
        members = np.flatnonzero(windows.labels == label)
        if (label, number) not in self._rounds:
            self._rounds[label, number] = self._cached(windows, label, number, members)
        return self._rounds[label, number][np.searchsorted(members, sources)]

    def _cached(self, windows: WindowSet, label: int, number: int, members: np.ndarray) -> Tensor:
        """Return the copies of a whole class, from the cache if they are there."""
        if self.cache is None:
            return self.fresh(windows, label, number, members)
        signal = windows.signal_digest, windows.layout, members.tolist()
        settings = self.device.type, self.options, self.augmentation, self.seed, label, number
        name = entry_name(
            code_digest(*FEATURE_CODE, "training/augmentation.py", "training/copies.py"), signal, settings
        )
        if (values := self.cache.read(name)) is None:
            values = self.fresh(windows, label, number, members).numpy()
            with suppress(OSError):
                self.cache.write(name, values)
        return torch.from_numpy(values)
