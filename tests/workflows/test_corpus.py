import json
import shutil
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import torch
from rich.progress import Progress
from support.corpus import as_if_large, results, write_corpus, write_recording
from support.making import config_of

from glasswave.cli.terminal import display as terminal
from glasswave.data.loading import load_windows
from glasswave.data.recordings import cutting
from glasswave.system.cache import ArrayStore
from glasswave.tensors.devices import CPU
from glasswave.training import feature_store
from glasswave.training.feature_store import Storage
from glasswave.training.fit import fit
from glasswave.training.recipe import Recipe
from glasswave.training.settings import TrainerSettings
from glasswave.workflows import folds
from glasswave.workflows.job import Job
from glasswave.workflows.train import run_job

QUICK = ["features=four_bands", "audit=false"]


@pytest.fixture
def words(tmp_path, monkeypatch):
    monkeypatch.setenv("GLASSWAVE_CACHE", str(tmp_path / "cache"))
    return write_corpus(tmp_path / "eeg")


@pytest.fixture
def extracted(monkeypatch):
    """The number of windows in each call of the extractor."""
    counts, compute = [], feature_store.feature_values
    monkeypatch.setattr(feature_store, "feature_values", lambda *given: counts.append(len(given[1])) or compute(*given))
    return counts


def inputs_of(words, storage, *options):
    config = config_of(*words, *QUICK, *options)
    return Recipe.from_config(config).inputs(load_windows(config, cutting.Streaming()), storage=storage)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [[], ["model=mlp", "features=band_power", "features.learnable=true"], ["augment.copies=1", "augment.noise=0"]],
)
@pytest.mark.usefixtures("no_report")
def test_out_of_core_gives_what_memory_gives(options, words, cli, tmp_path, monkeypatch):
    train = ["train", *words, *options, "trainer.max_epochs=2", "cache=false"]
    with monkeypatch.context() as patch:
        as_if_large(patch)
        cli(*train, "hydra.run.dir=disk")
        cli("evaluate", "disk", "--out", "disk-scores", *words[:2])
        patch.setattr(cutting, "IN_MEMORY_SAMPLES", 2**26)
        patch.setattr(feature_store, "IN_MEMORY_VALUES", 2**26)
        cli(*train, "hydra.run.dir=memory")
        cli("evaluate", "disk", "--out", "memory-scores", *words[:2])
        patch.setattr(cutting, "IN_MEMORY_SAMPLES", 0)
        # As a release that held all windows stored it.
        assert "already holds this run" in cli(*train, "hydra.run.dir=memory").err
    assert results(tmp_path / "disk") == results(tmp_path / "memory")
    for name in ("metrics.json", "predictions.csv"):
        assert (tmp_path / "disk-scores" / name).read_bytes() == (tmp_path / "memory-scores" / name).read_bytes()
    assert not (tmp_path / "disk" / "checkpoints").exists()
    assert not (tmp_path / "cache").exists()


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.slow
def test_one_new_file_costs_one_file_and_any_change_costs_its_own(large, words, extracted, tmp_path, monkeypatch):
    if large:
        as_if_large(monkeypatch)
    storage = Storage(ArrayStore(tmp_path / "cache"), ArrayStore(tmp_path / "scratch"))

    def cost(*options):
        extracted.clear()
        inputs = inputs_of(words, storage, *options)
        spent, rows = sum(extracted), np.arange(len(inputs.extracted))
        np.testing.assert_array_equal(inputs.extracted[rows], inputs_of(words, Storage(), *options).extracted)
        return spent

    assert [cost(), cost(), cost("seed=3", "model.max_lines=2")] == [120, 0, 0]
    write_recording(tmp_path / "eeg", 6)
    assert cost() == 20
    write_recording(tmp_path / "eeg", 6, seconds=30)
    assert cost() == 15
    shutil.move(tmp_path / "eeg" / "a" / "6.edf", tmp_path / "eeg" / "b" / "moved.edf")
    assert cost() == 0
    for change in ("features.bands.alpha=[9,12]", "preprocess.notch=50", "data.channels=[C4,C3,O1]"):
        assert cost(change) == 135
    for entry in (tmp_path / "cache").iterdir():
        entry.write_bytes(entry.read_bytes()[:-9] + b"damaged!!")
    assert cost() == 135


def test_the_cache_keeps_its_limit_and_a_run_outlives_its_entries(words, tmp_path, monkeypatch):
    expected = inputs_of(words, Storage()).extracted
    as_if_large(monkeypatch)
    limit = expected.numel() * 4 // 2
    with pytest.warns(UserWarning, match="The rest serve this run alone"):
        inputs = inputs_of(words, Storage(ArrayStore(tmp_path / "cache", limit), ArrayStore(tmp_path / "scratch")))
    assert limit / 2 < sum(path.stat().st_size for path in (tmp_path / "cache").iterdir()) <= limit
    shutil.rmtree(tmp_path / "cache")
    np.testing.assert_allclose(inputs.extracted[np.arange(120)], expected, rtol=1e-5)


def test_a_full_disk_stops_the_run_before_any_feature(words, extracted, cli, monkeypatch):
    as_if_large(monkeypatch)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=10**8))
    assert "needs 0.2 GB more on disk" in cli("train", *words, status=2).err
    assert not extracted


def test_a_barred_cache_costs_no_run(words, tmp_path, monkeypatch):
    as_if_large(monkeypatch)
    (tmp_path / "file").touch()
    with pytest.warns(UserWarning, match="room for 0 GB"):
        inputs = inputs_of(words, Storage(ArrayStore(tmp_path / "file" / "cache"), ArrayStore(tmp_path / "scratch")))
    assert inputs.extracted[np.arange(120)].isfinite().all()


@pytest.mark.slow
@pytest.mark.parametrize("cache", ["true", "false"])
@pytest.mark.usefixtures("no_report")
def test_a_run_stopped_among_the_features_goes_on_there(cache, words, extracted, tmp_path, monkeypatch):
    as_if_large(monkeypatch)
    config, counting = config_of(*words, *QUICK, f"cache={cache}"), feature_store.feature_values

    def stopping(*given):
        if len(extracted) >= 5:
            raise KeyboardInterrupt
        return counting(*given)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(feature_store, "feature_values", stopping)
        run_job(Job.from_config(config), tmp_path / "run", Progress(disable=True))
    run_job(Job.from_config(config), tmp_path / "run", Progress(disable=True))
    assert sum(extracted) == 120


@pytest.mark.slow
def test_a_fit_takes_a_sample_and_the_scores_take_everything(words, cli, tmp_path, monkeypatch):
    as_if_large(monkeypatch)
    monkeypatch.setattr(terminal, "LOG_EVERY_S", 1e-6)
    shown = cli("train", *words, *QUICK, "model=knn", "trainer.max_windows=30", "augment.copies=1", "hydra.run.dir=run")
    metrics = json.loads((tmp_path / "run" / "metrics.json").read_text())
    assert "a sample of at most 30 windows" in shown.out
    assert "features: 0.1 of 0.1 h in 0:00:0" in shown.err
    assert len(pd.read_csv(tmp_path / "run" / "predictions.csv")) == 120
    assert sum(np.sum(fold["train"]["confusion_matrix"]) for fold in metrics["folds"]) == 120
    assert metrics["window"]["balanced_accuracy"] > 0.9
    assert (tmp_path / "run" / "report.html").read_text(encoding="utf-8").count("a sample of at most 30") == 2


@pytest.mark.slow
@pytest.mark.usefixtures("no_report")
def test_recordings_and_folds_take_the_devices_in_turn(words, tmp_path, monkeypatch):
    gpus, compute, extracting, fitting = [torch.device("cuda", n) for n in (1, 3)], feature_store.feature_values, [], []

    def values(extractor, x, device):
        extracting.append(device.index)
        return compute(extractor, x, CPU)

    def fit_on_the_cpu(recipe, *given, **named):
        fitting.append(recipe.trainer.devices)
        return fit(recipe, *given, **named)

    monkeypatch.setattr(TrainerSettings, "all_devices", lambda self: gpus)
    monkeypatch.setattr(TrainerSettings, "device", lambda self: CPU)
    monkeypatch.setattr(feature_store, "feature_values", values)
    monkeypatch.setattr(folds, "fit", fit_on_the_cpu)
    run_job(Job.from_config(config_of(*words, *QUICK, "parallel.jobs=1")), tmp_path / "run", Progress(disable=True))
    assert sorted(extracting) == [1, 1, 1, 3, 3, 3]
    assert fitting == [[1], [3], [1]]
