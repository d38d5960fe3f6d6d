"""The one Lightning DataModule."""

import math
from collections.abc import Iterator

import numpy as np
import pytorch_lightning as pl
import torch

from glasswave.data.table import Cases

MAX_STEPS = 16


class Batches:
    """Shuffled batches that depend on the seed and the epoch alone, so a resumed run sees the same ones."""

    def __init__(self, cases: Cases, size: int, min_steps: int, seed: int) -> None:
        self.cases = cases
        self.seed = seed
        self.epoch = 0
        count = len(cases.y)
        # Large tables get larger batches, so that one schedule suits every size. Raw windows must not outgrow a GPU.
        self.size = min(count, max(size, math.ceil(count / MAX_STEPS)) if cases.x.dim() == 2 else size)
        self.steps = max(min_steps, math.ceil(count / self.size))

    def __len__(self) -> int:
        return self.steps

    def __iter__(self) -> Iterator[Cases]:
        count, needed = len(self.cases.y), self.steps * self.size
        rng = np.random.default_rng([self.seed, self.epoch, 1])
        order = np.concatenate([rng.permutation(count) for _ in range(math.ceil(needed / count))])
        for rows in torch.from_numpy(order[:needed]).split(self.size):
            yield self.cases.take(rows)


class FoldData(pl.LightningDataModule):
    """Training cases in batches and, for early stopping, validation cases from other groups."""

    def __init__(self, train: Cases, validation: Cases | None, batch_size: int, min_steps: int, seed: int) -> None:
        super().__init__()
        self.train = train
        self.validation = validation
        self.batches = Batches(train, batch_size, min_steps, seed)

    def train_dataloader(self) -> Batches:
        return self.batches

    def transfer_batch_to_device(self, batch: Cases, device: torch.device, dataloader_idx: int) -> Cases:
        return batch.to(device)
