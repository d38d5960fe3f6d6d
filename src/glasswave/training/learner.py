"""The one LightningModule. It calls a head's hooks, and knows no family by name."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pytorch_lightning as pl
import torch
from torch import Tensor

from glasswave.errors import GlasswaveError, warn
from glasswave.models.head import CHUNK_ROWS, cross_entropy
from glasswave.models.network import Network
from glasswave.models.table import FeatureTable, Samples
from glasswave.training.datamodule import FoldData
from glasswave.training.optimisers.adam import Adam
from glasswave.training.optimisers.adaptive_descent import AdaptiveDescent
from glasswave.training.optimisers.levenberg_marquardt import LevenbergMarquardt, squared_loss
from glasswave.training.scorer import balanced_accuracy, confusion
from glasswave.training.settings import TrainerSettings

# A smaller fall in the validation loss does not count as progress.
MIN_IMPROVEMENT = 1e-3
# torch's 2¹⁶ overflows at first, and each overflow costs one of a fit's few steps.
FIRST_LOSS_SCALE = 2.0**10
# The name of the validation curve in TensorBoard.
VALIDATION_TAG = "balanced_accuracy/validation"


@dataclass
class Progress:
    """`epoch` counts all epochs; `tuned` only those since the head stopped growing."""

    epoch: int = 0
    tuned: int = 0
    best_tuned: int = 0
    best_loss: float = math.inf
    best_score: float | None = None
    done: bool = False


class Learner(pl.LightningModule):
    """Grows the head, then tunes it for at most `epochs`, stopping early where there are validation samples.

    Growth, validation and stopping all happen at the end of an epoch, so a snapshot taken there resumes exactly.
    """

    def __init__(
        self,
        network: Network,
        data: FoldData,
        settings: TrainerSettings,
        epochs: int,
        after_epoch: Callable[["Learner", dict[str, float]], None],
    ) -> None:
        super().__init__()
        self.network = network
        self.data = data
        self.settings = settings
        self.epochs = epochs
        self.after_epoch = after_epoch
        # A refit may get no `epochs` from a search that did take steps while it grew, and must take those again.
        self.tunes = bool(settings.max_epochs or epochs)
        self.progress = Progress()
        self.best_state: dict[str, Tensor] | None = None
        self.columns = network.features.columns()
        self._optimizer_state: dict[str, Any] | None = None
        self._losses: list[Tensor] = []
        self.half_dtype = settings.half_dtype()
        if self.half_dtype is not None and settings.optimizer != "adam":
            warn(f"trainer.optimizer={settings.optimizer} compares losses from step to step, so it runs in float32.")
            self.half_dtype = None
        scaled = self.half_dtype == torch.float16
        self.scaler = torch.amp.GradScaler(self._home().type, FIRST_LOSS_SCALE) if scaled else None

    def _with_values(self, samples: Samples) -> Samples:
        """Return the samples with the values that the head takes."""
        if not self.data.raw_windows:
            return samples
        return samples.with_inputs(self.network.values(samples.x)).to(self._home())

    def _home(self) -> torch.device:
        return self.network.head.growing.device

    def table(self) -> FeatureTable:
        """Return the training samples as the table from which a head finds its structure."""
        rng = np.random.default_rng([self.data.batches.seed, self.progress.epoch])
        return FeatureTable(self._with_values(self.data.train), self.columns, rng)

    def _loss(self, batch: Samples) -> Tensor:
        """Return the batch's loss, with weight decay and the head's own penalty."""
        head = self.network.head
        if self.data.raw_windows:
            batch = batch.with_inputs(self.network.features(batch.x))
        if self.settings.optimizer == "lm" or self.settings.loss == "squared":
            loss = squared_loss(head, batch)
        else:
            loss = head.loss(batch)
        if self.settings.weight_decay:
            loss = loss + self.settings.weight_decay * sum(p.square().sum() for p in head.parameters())
        return loss + head.penalty()

    @torch.no_grad()
    def on_train_batch_start(self, batch: Samples, batch_idx: int) -> int | None:
        """Skip the epoch's steps if the head is not tuned.

        The loss of one batch is still noted, and −1 has Lightning end the epoch.
        """
        if self.tunes:
            return None
        self._losses.append(self._loss(batch))
        return -1

    def training_step(self, batch: Samples, batch_idx: int) -> Tensor:
        loss = self._loss(batch)
        self._losses.append(loss.detach())
        return loss

    def _new_optimizer(self) -> torch.optim.Optimizer:
        """Return the configured optimiser for the network's present parameters."""
        parameters = [parameter for parameter in self.network.parameters() if parameter.requires_grad]
        if self.settings.optimizer == "gd":
            return AdaptiveDescent(parameters, self.settings.lr, self.settings.momentum)
        if self.settings.optimizer == "adam":
            return Adam(parameters, self.settings.lr, fused=True)
        if self.data.raw_windows:
            raise GlasswaveError("trainer.optimizer=lm needs frozen features. Use adam, or trainer.tune_filters=false.")
        return LevenbergMarquardt(self.network.head, self.data.train, self._loss)

    def configure_optimizers(self) -> torch.optim.Optimizer:
        optimizer = self._new_optimizer()
        if self._optimizer_state is not None:
            optimizer.load_state_dict(self._optimizer_state)
        return optimizer

    def optimizer_step(self, epoch: int, batch_idx: int, optimizer: Any, optimizer_closure: Any = None) -> None:
        optimizer.step(closure=optimizer_closure)
        with torch.no_grad():
            self.network.head.project()

    def on_train_epoch_start(self) -> None:
        """Put the network into training mode, and decay Adam's learning rate."""
        self.network.train()
        if self.settings.optimizer == "adam":
            (group,) = self.trainer.optimizers[0].param_groups
            group["lr"] = self.settings.lr * self.settings.lr_decay**self.progress.tuned

    @torch.no_grad()
    def on_train_epoch_end(self) -> None:
        """Grow the head if it is still growing, then validate and report."""
        scalars = {"loss/train": float(torch.stack(self._losses).mean())}
        if not math.isfinite(scalars["loss/train"]):
            raise GlasswaveError("Training diverged: the loss is not finite. Lower trainer.lr.")
        self._losses.clear()
        self.network.eval()
        self.progress.epoch += 1
        self.data.batches.epoch = self.progress.epoch
        if self.network.head.growing:
            scalars |= self.network.head.grow(self.table())
            # The old optimiser would go on stepping tensors that the head no longer has.
            self.trainer.optimizers = [self._new_optimizer()]
        else:
            self.progress.tuned += 1
        self.after_epoch(self, scalars | self.review())
        self.trainer.should_stop = self.progress.done

    @torch.no_grad()
    def review(self) -> dict[str, float]:
        """Validate, remember the best state so far, and decide whether to stop."""
        progress = self.progress
        growing = bool(self.network.head.growing)
        scalars = {}
        if self.data.validation is not None:
            samples = self._with_values(self.data.validation)
            logits = torch.cat([self.network.head.logits(chunk) for chunk in samples.x.split(CHUNK_ROWS)])
            loss = float(cross_entropy(logits, samples))
            abstains = self.network.head.abstains
            predicted = self.network.decide(samples.x).predicted if abstains else logits.argmax(1).cpu().numpy()
            score = balanced_accuracy(confusion(samples.y.cpu().numpy(), predicted, logits.shape[1]))
            scalars = {"loss/validation": loss, VALIDATION_TAG: float(score)}
            eligible = not growing and progress.tuned >= min(self.settings.min_epochs, self.epochs)
            if eligible and loss < progress.best_loss - MIN_IMPROVEMENT:
                progress.best_tuned = progress.tuned
                progress.best_loss = loss
                progress.best_score = float(score)
                self.best_state = {name: tensor.clone() for name, tensor in self.network.state_dict().items()}
        stale = self.best_state is not None and progress.tuned - progress.best_tuned >= self.settings.patience
        progress.done = not growing and (stale or progress.tuned >= self.epochs)
        return scalars

    def snapshot(self) -> dict[str, Any]:
        """Return all that `restore` needs to go on from the end of this epoch."""
        return {
            "state_dict": self.network.state_dict(),
            "best_state": self.best_state,
            "optimizer": self.trainer.optimizers[0].state_dict(),
            "progress": asdict(self.progress),
            "samples": len(self.data.train.y),
            "scaler": None if self.scaler is None else self.scaler.state_dict(),
        }

    def restore(self, snapshot: dict[str, Any]) -> None:
        """Go on from a snapshot whose `state_dict` the network has already loaded."""
        self.best_state = snapshot["best_state"]
        self._optimizer_state = snapshot["optimizer"]
        self.progress = Progress(**snapshot["progress"])
        if self.scaler is not None and snapshot.get("scaler"):
            self.scaler.load_state_dict(snapshot["scaler"])
        self.data.batches.epoch = self.progress.epoch
