"""Curves and checkpoints of one fit in a run's folder."""

import shutil
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from torch.utils.tensorboard import SummaryWriter

from glasswave.compat.checkpoints import is_resumable
from glasswave.models.network import Network
from glasswave.runs.store import load_tensors, save_tensors
from glasswave.training.fit import FitCallback
from glasswave.training.learner import VALIDATION_TAG, Learner


class Monitor(FitCallback, ExitStack):
    """Writes one fit's curves for TensorBoard and a checkpoint every `every_s` seconds, and resumes from that."""

    def __init__(self, folder: Path, name: str, every_s: float, show: Callable[[str], object] | None) -> None:
        super().__init__()
        self.folder = folder
        self.name = name
        self.every_s = every_s
        self.show = show
        self.saved_at = time.monotonic()
        self.writers: dict[str, SummaryWriter] = {}

    def _checkpoint(self, stage: str) -> Path:
        return self.folder / "checkpoints" / f"{self.name}-{stage}.ckpt"

    def snapshot(self, stage: str) -> dict[str, Any] | None:
        if not self._checkpoint(stage).is_file():
            return None
        snapshot = load_tensors(self._checkpoint(stage))
        return snapshot if is_resumable(snapshot) else None

    def after_epoch(self, stage: str, learner: Learner, scalars: dict[str, float]) -> None:
        if stage not in self.writers:
            self.writers[stage] = self.enter_context(
                SummaryWriter(self.folder / "tensorboard" / f"{self.name}-{stage}")
            )
        for tag, value in scalars.items():
            self.writers[stage].add_scalar(tag, value, learner.progress.epoch)
        if self.show:
            self.show(f"{self.name}, epoch {learner.progress.epoch}")
        if time.monotonic() - self.saved_at >= self.every_s:
            save_tensors(self._checkpoint(stage), learner.snapshot())
            self.saved_at = time.monotonic()

    def after_fit(self, network: Network) -> None:
        """Write a card's validation score by its number of lines, apart from the curves whose steps are epochs."""
        curve = network.head.validation_curve()
        if not curve:
            return
        folder = self.folder / "tensorboard" / f"{self.name}-lines"
        # A fit that was stopped just before its result was stored has written the curve already.
        shutil.rmtree(folder, ignore_errors=True)
        with SummaryWriter(folder) as writer:
            for n_lines, score in enumerate(curve):
                writer.add_scalar(VALIDATION_TAG, score, n_lines)
