"""The windows of a run as model inputs, with frozen features computed once for all folds."""

import copy
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
import torch
from torch import Tensor

from glasswave.data.parts import PART_SAMPLES
from glasswave.data.windows import check_size
from glasswave.features.base import Extractor
from glasswave.models.head import CHUNK_ROWS
from glasswave.models.holdout import Split, hold_out
from glasswave.models.network import Decisions, Network
from glasswave.models.table import Samples, class_weights
from glasswave.training.augmentation import Augmentation
from glasswave.training.copies import Copies
from glasswave.training.feature_source import FeatureSource
from glasswave.training.feature_store import StoredRows, feature_values, fits_in_memory
from glasswave.training.history import check_classes_have_history
from glasswave.training.partial_values import SomeColumns, SomeRows
from glasswave.training.sampling import AUTO_MIN_WINDOWS, even_sample, most_windows, overlapping_sample

# A pass for the features that are read costs up to a third of one for all features.
MAX_SAMPLED_SHARE = 2 / 3

Values = Tensor | StoredRows | SomeRows | SomeColumns


class InContext(NamedTuple):
    """`(windows, columns)` values that are in context already, and a mask of the windows that may be trained on."""

    values: Tensor
    has_history: np.ndarray


@dataclass(frozen=True)
class Fits:
    """The fits that are to come, of a model that reads few features. Knowing them saves most features of a corpus.

    Attributes:
        rows: The rows that each fit is given.
        validation_share: The share of those that it validates on.
        are_all: False if others will follow, such as those of a permutation test.
    """

    rows: Sequence[np.ndarray]
    validation_share: float
    are_all: bool = True


class ModelInputs:
    """The windows of a run in the form that its fits start from, in memory or on disk.

    Of a corpus whose `fits` are known, only the windows in their samples get all features. `with_columns` then
    gives every window the features that the fitted models read.

    Args:
        source: Computes the features of the labelled windows.
        augmentation: The noisy copies that training windows get.
        seed: The seed of the copies, and of a sample of the windows.
        max_windows: `trainer.max_windows`.
        trainable: A mask of the windows that a fit may learn from or validate on.
        given: The features, if they are computed already.
        fits: The fits that are to come, if their model reads few features.

    Attributes:
        extracted: `(windows, columns)`, the output of a frozen extractor, in its context if there is one. None while
            the extractor is learnable.
        raw_windows: `(windows, channels, samples)` for a learnable extractor. None where `extracted` is there.
        max_windows: The most windows that one fit learns from.
    """

    def __init__(
        self,
        source: FeatureSource,
        augmentation: Augmentation,
        seed: int,
        max_windows: int | Literal["auto"] | None,
        trainable: np.ndarray,
        given: Tensor | None = None,
        fits: Fits | None = None,
    ) -> None:
        windows = source.windows
        self.windows = windows
        self.extractor = source.extractor
        self.seed = seed
        self.trainable = trainable
        self.feature_device = source.devices[0]
        self.learnable = any(True for _ in self.extractor.parameters())
        self.group_numbers = np.unique(windows.groups, return_inverse=True)[1]

        shape = torch.Size([len(self), source.n_columns])
        shapes = [tuple(windows.x.shape), tuple(shape)] if self.learnable else [tuple(shape)]
        affordable = min(most_windows(max_windows, each, augmentation.copies) for each in shapes)
        self.max_windows = max(len(windows.classes), affordable)
        is_corpus = len(self) > 2 * self.max_windows and not fits_in_memory(shape)
        self._samples_overlap = fits is not None and is_corpus and source.can_select and not self.learnable

        self.extracted: Values | None = None
        self.raw_windows: Tensor | StoredRows | None = None
        if self.learnable:
            self.augmentation = augmentation.uncropped("features.learnable=true")
            self.copies = Copies(self.augmentation, seed, None, source.options, self.feature_device, None)
            self.raw_windows = source.raw_windows()
            return
        self.augmentation = augmentation
        cache = source.storage.cache
        self.copies = Copies(augmentation, seed, self.extractor, source.options, self.feature_device, cache)
        self.extracted = self._extracted(source, fits, shape) if given is None else given

    def _extracted(self, source: FeatureSource, fits: Fits | None, shape: torch.Size) -> Values:
        """Return the features of the windows that the fits will sample or, where that saves little, of all."""
        if fits is None or not fits.are_all or not self._samples_overlap:
            return source.values()
        sampled = self._sampled_by(fits)
        if len(sampled) > MAX_SAMPLED_SHARE * len(self):
            return source.values()
        # The fits are the peak of a run's memory, and each copies its own rows.
        on_disk = replace(source, storage=replace(source.storage, spares_memory=True))
        return SomeRows(sampled, on_disk.values(sampled), shape)

    def _sampled_by(self, fits: Fits) -> np.ndarray:
        """Return the rising rows that any of the fits will learn from or validate on."""
        samples = []
        for given_rows in fits.rows:
            rows = self.trainable_among(given_rows)
            search_rows, validation_rows = self.validation_split(rows, fits.validation_share, self.seed)
            samples += [self._sample(rows), self._sample(search_rows), self._sample(validation_rows, validates=True)]
        return np.unique(np.concatenate(samples))

    @property
    def is_sample(self) -> bool:
        """Whether only the fits' samples have features, so that `with_columns` must come before scoring."""
        return isinstance(self.extracted, SomeRows)

    def with_columns(self, read: Sequence[Tensor | None], source: FeatureSource) -> "ModelInputs":
        """Return inputs for scoring, in which every window has the features in `read`: each head's `features_read`."""
        sample = self.extracted
        assert isinstance(sample, SomeRows)
        other = copy.copy(self)
        if any(indices is None for indices in read):
            other.extracted = source.values()
            return other
        columns = torch.cat([indices.flatten().cpu() for indices in read if indices is not None]).unique()
        # Empty cards read nothing, but a table needs a column.
        columns = columns if len(columns) else columns.new_zeros(1)
        sample_ranges = _ranges(sample[rows] for rows in self._chunks(sample.rows))
        other.extracted = SomeColumns(columns, source.values(columns=columns), sample.shape, sample_ranges)
        return other

    def trainable_among(self, rows: np.ndarray) -> np.ndarray:
        """Return those of a fit's rows that it may learn from, and refuse rows in which a class has none."""
        check_classes_have_history(self.windows, rows, self.trainable, " in a training fold")
        return rows[self.trainable[rows]]

    def validation_split(self, rows: np.ndarray, share: float, seed: int) -> Split:
        """Return the rows to search on, and the rows to validate on. There may be none of the latter."""
        windows = self.windows
        groupings = [windows.groups[rows], windows.recordings[rows]]
        split = hold_out(windows.labels[rows], groupings, share, seed) if share else None
        if split is None:
            return rows, rows[:0]
        return rows[split[0]], rows[split[1]]

    def _sample(self, rows: np.ndarray, validates: bool = False) -> np.ndarray:
        """Return the rows, or a sample of them if they are too many."""
        limit = self.max_windows
        if validates and self._samples_overlap:
            # Each fit validates on other groups, so full samples of these would add up to most of the corpus.
            limit = max(limit // 4, min(limit, AUTO_MIN_WINDOWS))
        if len(rows) <= limit:
            return rows
        labels = self.windows.labels
        if self._samples_overlap:
            return overlapping_sample(rows, labels, self.group_numbers, limit, self.seed)
        return rows[even_sample(labels[rows], self.group_numbers[rows], limit, self.seed)]

    def __len__(self) -> int:
        return len(self.windows.labels)

    @property
    def _stored(self) -> Values:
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
        """Yield the network's feature values of the `rows`, a chunk at a time.

        After `with_columns`, a chunk is valid only until the next is taken.
        """
        stored = self._stored
        chunks = self._chunks(rows)
        tables = stored.in_turn(chunks) if isinstance(stored, SomeColumns) else (stored[chunk] for chunk in chunks)
        return (self.head_inputs(network, table) for table in tables)

    def ranges(self, network: Network) -> Tensor:
        """Return the `(2, features)` lowest and highest values over all windows.

        After `with_columns`, a feature that no model reads has its range in the fits' samples.
        """
        stored = self._stored
        all_rows = np.arange(len(self))
        if not isinstance(stored, SomeColumns):
            return _ranges(self.values(network, all_rows))
        read_ranges = _ranges(stored.values[rows] for rows in self._chunks(all_rows))
        return stored.sample_ranges.index_copy(1, stored.columns, read_ranges)

    def decide(self, network: Network, rows: np.ndarray) -> Decisions:
        """Return the network's decisions on the `rows`."""
        return Decisions.joined(map(network.decide, self.values(network, rows)))

    def samples(self, rows: np.ndarray, *, balanced: bool, copies: bool, validates: bool = False) -> Samples:
        """Return the `rows` on the CPU, followed by their noisy `copies` if these are asked for.

        Of too many rows it takes a sample, in which every class keeps its weight.
        """
        labels = self.windows.labels
        all_rows = rows
        rows = self._sample(rows, validates)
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


def _ranges(chunks: Iterable[Tensor]) -> Tensor:
    """Return the `(2, columns)` lowest and highest values in the chunks of a table, on the CPU."""
    low = torch.tensor(torch.inf, device="cpu")
    high = torch.tensor(-torch.inf, device="cpu")
    for values in chunks:
        low = torch.minimum(low, values.amin(0).cpu())
        high = torch.maximum(high, values.amax(0).cpu())
    return torch.stack([low, high])
