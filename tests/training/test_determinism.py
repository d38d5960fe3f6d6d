"""Deterministic mode. The fits run on the CPU, in the mode that CUDA would get."""

import os

import numpy as np
import pytest
import torch
from support.making import rhythms
from torch.utils._python_dispatch import TorchDispatchMode

from glasswave import EEGClassifier
from glasswave.training import fit as fitting
from glasswave.training.determinism import deterministic_on

CUDA = torch.device("cuda", 0)


def state():
    return (
        torch.are_deterministic_algorithms_enabled(),
        torch.is_deterministic_algorithms_warn_only_enabled(),
        torch.backends.cudnn.benchmark,
        os.environ.get("CUBLAS_WORKSPACE_CONFIG"),
    )


def test_only_cuda_gets_the_mode_and_it_ends_with_the_block(monkeypatch):
    monkeypatch.setattr(torch.backends.cudnn, "benchmark", True)
    monkeypatch.delenv("CUBLAS_WORKSPACE_CONFIG", raising=False)
    before = state()
    with deterministic_on(torch.device("cpu")):
        assert state() == before
    with deterministic_on(CUDA):
        with deterministic_on(CUDA):
            pass
        assert state() == (True, True, False, ":4096:8")
        with pytest.warns(UserWarning, match="does not have a deterministic implementation"):
            torch.zeros(2).put_(torch.tensor([0]), torch.ones(1))
    assert state() == before


@pytest.mark.slow
def test_every_operation_of_a_fit_is_in_the_mode(monkeypatch):
    modes = []

    class Watch(TorchDispatchMode):
        def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
            modes.append(torch.are_deterministic_algorithms_enabled())
            return operation(*args, **kwargs or {})

    def watched_fit(*arguments):
        with Watch():
            return fitting.fit(*arguments)

    x, y, groups = rhythms(2, each=12)
    options = {"features.learnable": True, "trainer.max_epochs": 1, "model.max_lines": 2}
    classifier = EEGClassifier("scorecard", features="band_power", sfreq=128, options=options)
    monkeypatch.setattr(fitting, "deterministic_on", lambda device: deterministic_on(CUDA))
    monkeypatch.setattr("glasswave.estimator.fit", watched_fit)
    assert classifier.fit(x, y, groups).score(x, y) > 0.9
    assert np.mean(modes) == 1
    assert not torch.are_deterministic_algorithms_enabled()
