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
from glasswave.training.feature_store import Storage, StoredRows, all_values, feature_values
from glasswave.training.sampling import even_sample, most_windows


class ModelInputs:
    """The windows of a run in the form that its fits start from, in memory or on disk.

    Args:
        windows: The labelled windows.
        extractor: The feature extractor, on the CPU.
        options: The extractor's options, which name its entries in the cache.
        augmentation: The noisy copies that training windows get.
        seed: The seed of the copies, and of a sample of the windows.
        max_windows: `trainer.max_windows`.
        devices: The devices that compute features, in turn.
        storage: Where the features are kept.

    Attributes:
        extracted: `(windows, columns)`, the output of a frozen extractor. None while the extractor is learnable.
        raw_windows: `(windows, channels, samples)` for a learnable extractor. None where `extracted` is there.
        max_windows: The most windows that one fit learns from.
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
        self.windows = windows
        self.extractor = extractor
        self.seed = seed
        self.feature_device = devices[0]
        self.learnable = any(True for _ in extractor.parameters())
        self.group_numbers = np.unique(windows.groups, return_inverse=True)[1]
        self.extracted: Tensor | StoredRows | None = None
        self.raw_windows: Tensor | StoredRows | None = None
        if self.learnable:
            self.augmentation = augmentation.uncropped("features.learnable=true")
            self.copies = Copies(self.augmentation, seed, None, options, devices[0], None)
            self.raw_windows = all_values(windows, None, options, devices, storage)
            shapes = [tuple(self.raw_windows.shape), (len(windows.x), len(extractor.columns()))]
        else:
            self.augmentation = augmentation
            self.copies = Copies(augmentation, seed, extractor, options, devices[0], storage.cache)
            self.extracted = all_values(windows, extractor, options, devices, storage)
            shapes = [tuple(self.extracted.shape)]
        affordable = min(most_windows(max_windows, shape, augmentation.copies) for shape in shapes)
        self.max_windows = max(len(windows.classes), affordable)

    def __len__(self) -> int:
        return len(self.windows.labels)

    @property
    def _stored(self) -> Tensor | StoredRows:
        stored = self.extracted if self.raw_windows is None else self.raw_windows
        assert stored is not None
        return stored

    def relabelled(self, labels: np.ndarray) -> "ModelInputs":
        """Return the same features under other labels. Copies are made by class, so they are made anew, uncached."""
        other = copy.copy(self)
        other.windows = replace(self.windows, labels=labels)
        other.copies = replace(self.copies, cache=None)
        return other

    def with_filters(self, learned: Extractor, frozen: bool) -> "ModelInputs":
        """Return these inputs for one fit's `learned` extractor. If it is `frozen`, and memory allows, it runs now."""
        other = copy.copy(self)
        other.extractor = learned
        if frozen and len(self) <= self.max_windows:
            chunks = (self._stored[rows].numpy() for rows in self._chunks(np.arange(len(self))))
            values = np.concatenate([feature_values(learned, chunk, self.feature_device) for chunk in chunks])
            other.extracted = torch.from_numpy(values)
            other.raw_windows = None
            other.copies = replace(self.copies, extractor=learned)
        return other

    def __getstate__(self) -> dict[str, Any]:
        """Leave the signal out for a worker, unless it has copies to make of it."""
        windows = self.windows
        makes_copies = self.augmentation.copies or self.augmentation.balance
        if isinstance(windows.x, np.ndarray) and not makes_copies:
            windows = replace(windows, x=windows.x[:, :, :0], full_length=windows.window_samples)
        return vars(self) | {"windows": windows}

    def __copy__(self) -> "ModelInputs":
        # The default would go through `__getstate__`, and lose the signal.
        other = object.__new__(ModelInputs)
        vars(other).update(vars(self))
        return other

    def _chunks(self, rows: np.ndarray) -> list[np.ndarray]:
        size = min(CHUNK_ROWS, max(1, 4 * PART_SAMPLES // self._stored.shape[1:].numel()))
        return [rows[first : first + size] for first in range(0, len(rows), size)]

    def head_inputs(self, network: Network, x: Tensor) -> Tensor:
        """Return the values that the network's head takes, from the `x` of these inputs' `samples`."""
        return network.values_of_extracted(x) if self.raw_windows is None else network.values(x)

    def values(self, network: Network, rows: np.ndarray) -> Iterator[Tensor]:
        """Yield the network's feature values of the `rows`, a chunk at a time."""
        return (self.head_inputs(network, self._stored[chunk]) for chunk in self._chunks(rows))

    def decide(self, network: Network, rows: np.ndarray) -> Decisions:
        """Return the network's decisions on the `rows`."""
        return Decisions.joined(map(network.decide, self.values(network, rows)))

    def samples(self, rows: np.ndarray, *, balanced: bool, copies: bool) -> Samples:
        """Return the `rows` on the CPU, followed by their noisy `copies` if these are asked for.

        Of too many rows it takes a sample, in which every class keeps its weight.
        """
        labels = self.windows.labels
        all_rows = rows
        if len(rows) > self.max_windows:
            rows = rows[even_sample(labels[rows], self.group_numbers[rows], self.max_windows, self.seed)]
        plan = list(self.augmentation.plan(labels, rows, self.seed)) if copies else []
        # The window that each sample comes from.
        sources = np.concatenate([rows, *(copied_rows for _, _, copied_rows in plan)])
        check_size(len(sources) * self._stored.shape[1:].numel(), "Lower augment.copies or trainer.max_windows.")
        make_copies = self.copies.fresh if len(self) > self.max_windows else self.copies.shared
        parts = [self._stored[rows], *(make_copies(self.windows, *step) for step in plan)]
        x = torch.cat(parts) if plan else parts[0]
        y = torch.from_numpy(labels[sources])

        factors = []
        evened_out = balanced or (plan and self.augmentation.balance)
        if len(rows) < len(all_rows) and not evened_out:
            # The sample favours rare classes, so each row stands for as many as its class has lost.
            stands_for = np.bincount(labels[all_rows]) / np.bincount(labels[rows]).clip(1)
            factors.append(stands_for[labels[sources]])
        if self.windows.weights is not None:
            factors.append(self.windows.weights[sources])
        weight = class_weights(y, balanced)
        for factor in factors:
            weight = weight * torch.from_numpy(factor / factor.mean()).float()
            weight /= weight.mean()
        return Samples(x, y, weight, torch.from_numpy(self.group_numbers[sources]))
