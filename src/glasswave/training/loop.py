"""Lightning's training loop, for one learner on one device."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import pytorch_lightning as pl
import torch
from pytorch_lightning.plugins import MixedPrecision
from pytorch_lightning.plugins.environments import LightningEnvironment

from glasswave.system.environment import temporary_variables
from glasswave.training.determinism import deterministic_on
from glasswave.training.learner import Learner
from glasswave.training.quiet import quiet_lightning

# Lightning sets the first two for CUDA, and deletes the last when it ends.
_VARIABLES = ("CUBLAS_WORKSPACE_CONFIG", "CUDA_DEVICE_ORDER", "WORLD_SIZE")


class _Trainer(pl.Trainer):
    """Lightning's trainer, without its saving of the GPUs' random states."""

    def _run_stage(self) -> None:
        """Run the fit loop.

        Lightning's own method first saves the random state of every GPU, even for the CPU, and so fails on an
        unusable one. There is no switch for that, hence the override of a private method. A fit uses none of torch's
        generators.
        """
        self.lightning_module.zero_grad()
        self.fit_loop.run()


@contextmanager
def restoring_globals(device: torch.device) -> Iterator[None]:
    """Put back, after the block, what Lightning sets for the whole process."""
    with ExitStack() as stack:
        stack.enter_context(temporary_variables({name: os.environ.get(name) for name in _VARIABLES}))
        stack.callback(setattr, torch.backends.cudnn, "benchmark", torch.backends.cudnn.benchmark)
        flags = torch.are_deterministic_algorithms_enabled, torch.is_deterministic_algorithms_warn_only_enabled
        before = [flag() for flag in flags]
        if device.type == "cuda":
            stack.callback(torch.cuda.set_device, torch.cuda.current_device())
        try:
            yield
        finally:
            # Setting the flag imports torch's compiler, which takes a second.
            if [flag() for flag in flags] != before:
                torch.use_deterministic_algorithms(before[0], warn_only=before[1])


def trainer_on(device: torch.device, plugins: list[Any]) -> pl.Trainer:
    """Return a bare Lightning trainer for one device, which runs until the learner stops it."""
    cuda = device.type == "cuda"
    return _Trainer(
        accelerator=device.type,
        devices=[device.index or 0] if cuda else 1,
        max_epochs=-1,
        barebones=True,
        # Or Lightning would take a Slurm job for a distributed one, and its signals for its own.
        plugins=[LightningEnvironment(), *plugins],
        # Under Slurm it resumes from any hpc_ckpt_*.ckpt in this folder, so it gets one that can hold nothing.
        default_root_dir=os.devnull,
    )


def _precision(learner: Learner, device: torch.device) -> list[MixedPrecision]:
    if learner.half_dtype is None:
        return []
    return [MixedPrecision("bf16-mixed" if learner.scaler is None else "16-mixed", device.type, learner.scaler)]


def run(learner: Learner, device: torch.device) -> None:
    """Train until the learner is done, and leave its network in its best state. The learner is then spent."""
    if not learner.progress.done:
        with quiet_lightning(), restoring_globals(device), deterministic_on(device), torch.enable_grad():
            trainer = trainer_on(device, _precision(learner, device))
            trainer.fit(learner, datamodule=learner.data)
        # Lightning's objects form cycles, which would hold each fold's samples until the garbage collector comes by.
        trainer.optimizers = []
        learner.data.release()
    # Lightning moves the network to the CPU when it ends.
    learner.network.to(device).eval().zero_grad()
    if learner.best_state is not None:
        learner.network.load_state_dict(learner.best_state)
