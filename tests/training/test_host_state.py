"""A fit inside someone else's program."""

import gc
import os
import random
import weakref

import numpy as np
import pytest
import pytorch_lightning as pl
import torch
from support.making import rhythms

from glasswave import EEGClassifier, GlasswaveError
from glasswave.training import fit as fitting
from glasswave.training import loop

X, Y, GROUPS = rhythms(2, each=12)


def fitted(**options):
    options = {"trainer.max_epochs": 2, "trainer.validation_share": 0} | options
    return EEGClassifier("mlp", features="band_power", sfreq=128, options=options).fit(X, Y)


def state():
    return {
        "deterministic": torch.are_deterministic_algorithms_enabled(),
        "warn_only": torch.is_deterministic_algorithms_warn_only_enabled(),
        "benchmark": torch.backends.cudnn.benchmark,
        "matmul": torch.get_float32_matmul_precision(),
        "threads": torch.get_num_threads(),
        "grad": torch.is_grad_enabled(),
        "anomaly": torch.is_anomaly_enabled(),
        "dtype": torch.get_default_dtype(),
        "rng": (torch.get_rng_state().tolist(), np.random.get_state()[1].tolist(), random.getstate()),
        "environment": dict(os.environ),
    }


@pytest.mark.slow
def test_a_stray_slurm_checkpoint_is_not_loaded(tmp_path, monkeypatch):
    expected = fitted().predict_proba(X)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "hpc_ckpt_1.ckpt").write_bytes(b"of another job")
    for name, value in {"SLURM_NTASKS": "1", "SLURM_JOB_NAME": "job", "SLURM_JOB_ID": "7"}.items():
        monkeypatch.setenv(name, value)
    np.testing.assert_array_equal(fitted().predict_proba(X), expected)
    assert [path.name for path in tmp_path.iterdir()] == ["hpc_ckpt_1.ckpt"]


@pytest.mark.parametrize("fails", [False, True])
def test_global_state_is_left_as_it_was(monkeypatch, fails):
    real, seen = pl.Trainer.__init__, []

    def as_on_cuda(self, **options):
        real(self, **options | {"deterministic": "warn"})
        os.environ["CUDA_DEVICE_ORDER"] = "PCI_BUS_ID"
        seen.append(torch.are_deterministic_algorithms_enabled())

    monkeypatch.setattr(pl.Trainer, "__init__", as_on_cuda)
    monkeypatch.setattr(torch.backends.cudnn, "benchmark", True)
    monkeypatch.setenv("WORLD_SIZE", "4")
    monkeypatch.setenv("CUBLAS_WORKSPACE_CONFIG", ":16:8")
    fitted()  # Libraries set variables of their own when they are first imported.
    monkeypatch.delenv("CUDA_DEVICE_ORDER", raising=False)
    with torch.no_grad():
        before = state()
        if fails:
            with pytest.raises(GlasswaveError, match="diverged"):
                fitted(**{"trainer.lr": 1e30, "trainer.weight_decay": 1.0})
        else:
            fitted()
        assert state() == before
    assert all(seen)
    assert (before["deterministic"], before["benchmark"], os.environ.get("WORLD_SIZE")) == (False, True, "4")


def test_a_fit_works_in_inference_mode_and_under_autocast():
    expected = fitted().predict_proba(X)
    with torch.inference_mode(), torch.autocast("cpu"):
        np.testing.assert_array_equal(fitted().predict_proba(X), expected)


def test_a_fit_on_the_cpu_never_starts_cuda(monkeypatch):
    def broken():
        raise RuntimeError("CUDA error: all CUDA-capable devices are busy")

    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    monkeypatch.setattr(torch.cuda.random, "device_count", lambda: 1)
    monkeypatch.setattr(torch.cuda, "_lazy_init", broken)
    monkeypatch.setattr(torch.cuda.random, "_lazy_init", broken)
    assert fitted(**{"trainer.accelerator": "cpu"}).score(X, Y) == 1


def test_lightning_trains_on_the_very_device(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 3)
    monkeypatch.setattr(torch.cuda, "current_device", lambda: 0)
    monkeypatch.setattr(torch.cuda, "set_device", lambda device: None)
    with loop.restoring_globals(torch.device("cuda", 2)):
        assert loop.trainer_on(torch.device("cuda", 2), []).strategy.root_device == torch.device("cuda", 2)


@pytest.mark.parametrize("optimizer", ["adam", "gd", "lm"])
def test_a_fit_frees_its_tables_without_the_garbage_collector(optimizer, monkeypatch):
    tables, fold_data = [], fitting.fold_data

    def watched(train, validation, *rest, **named):
        tables.extend(weakref.ref(part.x) for part in (train, validation) if part is not None)
        return fold_data(train, validation, *rest, **named)

    monkeypatch.setattr(fitting, "fold_data", watched)
    gc.disable()
    try:
        fitted(**{"trainer.optimizer": optimizer, "trainer.validation_share": 0.25})
        assert [table() is None for table in tables] == [True] * 3
    finally:
        gc.enable()
