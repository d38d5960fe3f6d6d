"""The windows of a run as model inputs, with frozen features computed once for all folds."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import torch
from torch import Tensor

from glasswave.data.parts import PART_SAMPLES
from glasswave.data.windows import WindowSet, check_size
from glasswave.features.base import Extractor
from glasswave.models.head import CHUNK_ROWS
from glasswave.models.network import Decisions, Network
from glasswave.models.table import Samples, class_weights
from glasswave.training.augmentation import Augmentation
from glasswave.training.copies import Copies
from glasswave.training.feature_store import Storage, all_values, feature_values
from glasswave.training.sampling import even_sample, most_windows


class ModelInputs:
    """`originals` are the extractor's values or, where the extractor learns, the raw windows; in memory or on disk.

    `options` are those of the extractor, which lies on the CPU. It computes on the `devices` in turn.
    """

    def __init__(
        self,
        windows: WindowSet,
        extractor: Extractor,
        options: Any,
        augmentation: Augmentation,
        seed: int,
        max_windows: int | Literal["auto"] | None,
        devices: list[torch.device],
        storage: Storage,
    ) -> None:
        self.windows, self.extractor, self.seed, self.feature_device = windows, extractor, seed, devices[0]
        self.learnable = self.raw = any(True for _ in extractor.parameters())
        self.augmentation = augmentation.uncropped("features.learnable=true") if self.raw else augmentation
        frozen, cache = (None, None) if self.raw else (extractor, storage.cache)
        self.copies = Copies(self.augmentation, seed, frozen, options, devices[0], cache)
        self.group_numbers = np.unique(windows.groups, return_inverse=True)[1]
        self.originals = all_values(windows, frozen, options, devices, storage)
        shapes = [self.originals.shape, *([(len(windows.x), len(extractor.columns()))] if self.raw else [])]
        most = min(most_windows(max_windows, shape, augmentation.copies) for shape in shapes)
        self.max_windows = max(len(windows.classes), most)

    def relabelled(self, labels: np.ndarray) -> "ModelInputs":
        """The same features under other labels. Copies are made by class, so they are made anew, and not cached."""
        other = copy.copy(self)
        other.windows, other.copies = replace(self.windows, labels=labels), replace(self.copies, cache=None)
        return other

    def with_filters(self, learned: Extractor, frozen: bool) -> "ModelInputs":
        """For one fit. The values of `frozen` filters are computed once, if the memory can hold them."""
        other, count = copy.copy(self), len(self.originals)
        other.extractor = learned
        if frozen and count <= self.max_windows:
            chunks = (self.originals[rows].numpy() for rows in self._chunks(np.arange(count)))
            values = np.concatenate([feature_values(learned, chunk, self.feature_device) for chunk in chunks])
            other.originals, other.raw = torch.from_numpy(values), False
            other.copies = replace(self.copies, extractor=learned)
        return other

    def __getstate__(self) -> dict[str, Any]:
        """A worker gets the signal only if it has copies to make of it."""
        windows = self.windows
        if isinstance(windows.x, np.ndarray) and not (self.augmentation.copies or self.augmentation.balance):
            windows = replace(windows, x=windows.x[:, :, :0], full_length=windows.window_samples)
        return vars(self) | {"windows": windows}

    def __copy__(self) -> "ModelInputs":
        other = object.__new__(ModelInputs)
        vars(other).update(vars(self))
        return other

    def _chunks(self, rows: np.ndarray) -> list[np.ndarray]:
        size = min(CHUNK_ROWS, max(1, 4 * PART_SAMPLES // self.originals.shape[1:].numel()))
        return [rows[first : first + size] for first in range(0, len(rows), size)]

    def values(self, network: Network, rows: np.ndarray) -> Iterator[Tensor]:
        """The network's feature values, a chunk of the rows at a time."""
        return (network.values(self.originals[chunk]) for chunk in self._chunks(rows))

    def decide(self, network: Network, rows: np.ndarray) -> Decisions:
        return Decisions.joined(map(network.decide, self.values(network, rows)))

    def samples(self, rows: np.ndarray, *, balanced: bool, copies: bool) -> Samples:
        """The given windows first and then, if asked for, the copies of those windows and of no others; on the CPU.

        Of too many windows it takes a sample, in which every class keeps its weight.
        """
        labels, given = self.windows.labels, rows
        if len(rows) > self.max_windows:
            rows = rows[even_sample(labels[rows], self.group_numbers[rows], self.max_windows, self.seed)]
        plan = list(self.augmentation.plan(labels, rows, self.seed)) if copies else []
        sources = np.concatenate([rows, *(part for _, _, part in plan)])
        check_size(len(sources) * self.originals.shape[1:].numel(), "Lower augment.copies or trainer.max_windows.")
        copied = self.copies.fresh if len(self.originals) > self.max_windows else self.copies.shared
        parts = [self.originals[rows], *(copied(self.windows, *step) for step in plan)]
        x = torch.cat(parts) if plan else parts[0]
        y, group = (torch.from_numpy(a[sources]) for a in (labels, self.group_numbers))
        weight, factors = class_weights(y, balanced), []
        if len(rows) < len(given) and not balanced and not (plan and self.augmentation.balance):
            factors.append((np.bincount(labels[given]) / np.bincount(labels[rows]).clip(1))[labels[sources]])
        if self.windows.weights is not None:
            factors.append(self.windows.weights[sources])
        for factor in factors:
            weight = weight * torch.from_numpy(factor / factor.mean()).float()
            weight /= weight.mean()
        return Samples(x, y, weight, group)
