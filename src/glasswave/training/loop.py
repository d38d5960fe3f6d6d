"""Lightning's training loop, for one learner on one device."""

import pytorch_lightning as pl
import torch
from pytorch_lightning.plugins.environments import LightningEnvironment

from glasswave.training.learner import Learner
from glasswave.training.quiet import quiet_lightning


def run(learner: Learner, device: torch.device) -> None:
    """Train until the learner is done, and leave its network in its best state."""
    if not learner.progress.done:
        with quiet_lightning(), torch.enable_grad():
            trainer = pl.Trainer(
                accelerator=device.type,
                devices=1,
                max_epochs=-1,
                barebones=True,
                deterministic="warn" if device.type == "cuda" else None,
                # Or Lightning would take a Slurm job for a distributed one, and its signals for its own.
                plugins=[LightningEnvironment()],
            )
            trainer.fit(learner, datamodule=learner.data)
    # Lightning moves the network to the CPU when it ends.
    learner.network.to(device).eval().zero_grad()
    if learner.best_state is not None:
        learner.network.load_state_dict(learner.best_state)
