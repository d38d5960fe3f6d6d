"""The one Lightning DataModule."""

import math
from collections.abc import Iterator

import numpy as np
import pytorch_lightning as pl
import torch

from glasswave.models.table import Samples

MAX_STEPS = 16


class Batches:
    """Shuffled batches that depend on the seed and the epoch alone, so a resumed run sees the same ones."""

    def __init__(self, samples: Samples, size: int, min_steps: int, seed: int, raw_windows: bool) -> None:
        self.samples = samples
        self.seed = seed
        self.epoch = 0
        count = len(samples.y)
        # Large tables get larger batches, so that one schedule suits every size. Raw windows must not outgrow a GPU.
        self.size = min(count, size if raw_windows else max(size, math.ceil(count / MAX_STEPS)))
        self.steps = max(min_steps, math.ceil(count / self.size))

    def __len__(self) -> int:
        return self.steps

    def __iter__(self) -> Iterator[Samples]:
        count = len(self.samples.y)
        needed = self.steps * self.size
        rng = np.random.default_rng([self.seed, self.epoch, 1])
        order = np.concatenate([rng.permutation(count) for _ in range(math.ceil(needed / count))])
        for rows in torch.from_numpy(order[:needed]).split(self.size):
            yield self.samples.take(rows)


class FoldData(pl.LightningDataModule):
    """Training samples in batches and, for early stopping, validation samples from other groups.

    The samples are the values that the head takes or, where the filters are tuned with it, `raw_windows`.
    """

    def __init__(
        self,
        train: Samples,
        validation: Samples | None,
        batch_size: int,
        min_steps: int,
        seed: int,
        raw_windows: bool = False,
    ) -> None:
        super().__init__()
        self.train = train
        self.validation = validation
        self.batches = Batches(train, batch_size, min_steps, seed, raw_windows)
        self.raw_windows = raw_windows

    def release(self) -> None:
        del self.train, self.validation, self.batches.samples

    def train_dataloader(self) -> Batches:
        return self.batches

    def transfer_batch_to_device(self, batch: Samples, device: torch.device, dataloader_idx: int) -> Samples:
        return batch.to(device)
