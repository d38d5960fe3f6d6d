"""Runs and a pickle of release 05e4a7b whose cards read wavelet sub-bands and relative power.

scripts/store_measure_runs.py made them, on simulated EEG with one label for each recording.
"""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch

from glasswave.runs.store import load_model

STORED = Path(__file__).parent / "measures_05e4a7b"
X = np.load(STORED / "x.npy")
every_run = pytest.mark.parametrize("run", ["card", "card_selected", "clinical", "dwt_stats"])


@torch.no_grad()
def assert_as_stored(network, path):
    expected = np.load(path)
    windows = torch.from_numpy(X).float()
    names = np.array([column.name for column in network.features.columns()])
    kept = np.char.find(names, "O1") >= 0
    assert names[kept].tolist() == expected["names"].tolist()
    np.testing.assert_allclose(network.features(windows)[:, kept], expected["values"], rtol=1e-3, atol=1e-3)
    np.testing.assert_allclose(network(windows), expected["probabilities"], atol=1e-6)


@every_run
def test_a_run_keeps_its_measures_and_probabilities(run):
    assert_as_stored(load_model(STORED / run).network, STORED / run / "expected.npz")


@every_run
def test_a_run_keeps_its_verdict(run, cli, tmp_path):
    shutil.copyfile(STORED / "new.edf", tmp_path / "new.edf")
    out = cli("predict", STORED / run, "new.edf", "--out", "predicted.csv").out
    assert (STORED / run / "predict.txt").read_text(encoding="utf-8").strip() in out
    expected = pd.read_csv(STORED / run / "predicted.csv").drop(columns="note")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "predicted.csv")[expected.columns], expected, atol=1e-4)


def test_the_pickle_keeps_its_measures_and_probabilities():
    model = pickle.loads((STORED / "estimator.pkl").read_bytes())
    for copy in (model, pickle.loads(pickle.dumps(model))):
        assert_as_stored(copy.module_, STORED / "estimator.npz")
        expected = np.load(STORED / "estimator.npz")["probabilities"]
        np.testing.assert_allclose(copy.predict_proba(X), expected, atol=1e-6)
        assert "std of D3" in copy.explain()
