"""Which of several simulated GPUs a fold or a sweep's job gets."""

import subprocess
import sys
from contextlib import ExitStack

import pytest
import torch

from glasswave import GlasswaveWarning
from glasswave.cli.hydra_support import train_job
from glasswave.config import composed
from glasswave.parallel.device_locks import _lock_folder, least_busy
from glasswave.training.recipe import Recipe
from glasswave.training.settings import TrainerSettings
from glasswave.workflows import folds, retrain

GPUS = [torch.device("cuda", index) for index in (1, 3)]


def chosen(turn):
    with least_busy(GPUS, turn) as position:
        return position


def test_the_device_with_the_fewest_users_is_taken():
    assert [chosen(turn) for turn in range(3)] == [0, 1, 0]
    with ExitStack() as stack:
        users = [stack.enter_context(ExitStack()) for _ in range(4)]
        assert [user.enter_context(least_busy(GPUS, 0)) for user in users] == [0, 1, 0, 1]
        for number in (0, 1, 3):
            users[number].close()
        # The first device's first user has left, but its second has not.
        assert chosen(0) == 1


def test_a_killed_worker_frees_its_device():
    chosen(0)
    program = "import sys, filelock\nwith filelock.FileLock(sys.argv[1]): print(flush=True); input()"
    command = [sys.executable, "-c", program, _lock_folder() / "1-0.lock"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as worker:
        worker.stdout.readline()
        assert chosen(0) == 1
        worker.kill()
    assert chosen(0) == 0


def test_without_lock_files_the_devices_take_turns(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("GLASSWAVE_CACHE", str(tmp_path / "file"))
    with pytest.warns(GlasswaveWarning, match="taken in turn"):
        assert [chosen(turn) for turn in range(3)] == [0, 1, 0]


def test_folds_permutations_and_jobs_avoid_the_busy_device(monkeypatch, tmp_path):
    class Started(Exception):
        pass

    def fit(recipe, *arguments, **options):
        raise Started(recipe.trainer.devices)

    monkeypatch.setattr(TrainerSettings, "all_devices", lambda self: GPUS)
    monkeypatch.setattr(folds, "fit", fit)
    monkeypatch.setattr(retrain, "fit", fit)
    config = composed("knn", None, {}) | {"seed": 0}
    recipe = Recipe.from_config(config)
    training = folds.Training(recipe, folds.EventOptions(None, None, None, None), None, tmp_path)
    # Number 0 is still at work when number 2 starts.
    with least_busy(GPUS, 0):
        with pytest.raises(Started, match=r"\[3\]"):
            training._fit("fold2", 2, None)
        with pytest.raises(Started, match=r"\[3\]"):
            retrain._tested(recipe, 2, None, None, None)
        with train_job._on_free_device(config["trainer"], 2):
            assert config["trainer"]["devices"] == [3]
