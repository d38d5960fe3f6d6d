"""Noisy and cropped copies of training windows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field

from glasswave.data.windows import MIN_WINDOW_SAMPLES, WindowSet, check_size
from glasswave.errors import warn
from glasswave.options import NonNegative, Whole


@dataclass(frozen=True)
class Augmentation:
    """The `augment` section of a config."""

    copies: Whole
    balance: bool
    noise: NonNegative
    absolute: bool
    crop: Annotated[float, Field(gt=0, le=1)]

    def uncropped(self, setting: str) -> "Augmentation":
        """Return these options without cropping, for a `setting` under which copies need their sources' length."""
        if self.crop < 1:
            warn(f"augment.crop is not used with {setting}: the copies are whole windows.")
        return replace(self, crop=1.0)

    def plan(self, labels: np.ndarray, rows: np.ndarray, seed: int) -> Iterator[tuple[int, int, np.ndarray]]:
        """Yield `(class, round, sources)`: which of `rows` get one more copy.

        With `balance`, the classes end up equal in size.
        """
        counts = np.bincount(labels[rows])
        for label in np.flatnonzero(counts).tolist():
            members = np.random.default_rng([seed, label]).permutation(rows[labels[rows] == label])
            extra = (counts.max() if self.balance else counts[label]) * (1 + self.copies) - counts[label]
            for number, done in enumerate(range(0, extra, len(members))):
                yield label, number, members[: extra - done]

    def copy(self, x: np.ndarray, seed: list[int]) -> np.ndarray:
        """Return a cropped and noisy copy of each of `(windows, channels, samples)`."""
        rng = np.random.default_rng(seed)
        if self.crop < 1:
            length = max(MIN_WINDOW_SAMPLES, round(self.crop * x.shape[2]))
            starts = rng.integers(0, x.shape[2] - length + 1, len(x))
            x = np.lib.stride_tricks.sliding_window_view(x, length, axis=2)[np.arange(len(x)), :, starts]
        if not self.noise:
            return x
        level = self.noise if self.absolute else self.noise * x.std(2, keepdims=True)
        return x + level * rng.standard_normal(x.shape, dtype=np.float32)

    def copies_for_all(self, windows: WindowSet, seed: int) -> WindowSet:
        """Return the windows and their copies as one set, for the leaky protocol that copies before it splits."""
        all_rows = np.arange(len(windows.labels))
        plan = list(self.plan(windows.labels, all_rows, seed))
        rows = np.concatenate([all_rows, *(sources for _, _, sources in plan)])
        check_size(len(rows) * windows.x[0].size, "Lower augment.copies.")
        copies = [self.copy(windows.x[sources], [seed, label, number]) for label, number, sources in plan]
        return windows.repeated(rows, np.concatenate([windows.x[:], *copies]))
