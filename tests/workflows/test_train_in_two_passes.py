"""A corpus gets all features only for the fits' samples, with and without context."""

import json

import numpy as np
import pandas as pd
import pytest
from rich.progress import Progress
from support.context_study import QUICK, inputs_of, write_study
from support.corpus import as_if_large, results
from support.making import config_of

from glasswave import load_run
from glasswave.data.recordings.cutting import Streaming
from glasswave.training.feature_source import FeatureSource
from glasswave.training.inputs import Fits
from glasswave.training.sampling import overlapping_sample
from glasswave.workflows import folds, train
from glasswave.workflows.job import Job

pytestmark = pytest.mark.filterwarnings("ignore::glasswave.errors.GlasswaveWarning")
SAMPLED = ["trainer.max_windows=100", "model.max_lines=3", "protocol.folds=2", "audit=false", "cache=false"]
ALARM = ["events.label=on", "events.sensitivity=0.9", "events.smoothing_s=3"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    states = [(0, 20.5, "off"), (20.5, 40, "on"), (45.2, 110, "off")]
    return write_study(tmp_path_factory.mktemp("study"), lambda number: states, 120, count=8, gain=2)


@pytest.fixture
def run(study, tmp_path, monkeypatch):
    """Trains as on a corpus, without the report and the export."""
    as_if_large(monkeypatch)

    def write_rules(writers):
        for path, write in writers.items():
            if path.name == "rules.json":
                write(path)
        return []

    monkeypatch.setattr(train, "write_each", write_rules)

    def trained(name, *options):
        config = config_of(*study, "features=band_power", *QUICK[1:], *SAMPLED, *options)
        train.run_job(Job.from_config(config), tmp_path / name, Progress(disable=True))
        return tmp_path / name

    return trained


@pytest.fixture
def computed(monkeypatch):
    """The shape of each table of features that is computed."""
    shapes = []
    values = FeatureSource.values

    def counted(self, *given, **named):
        table = values(self, *given, **named)
        shapes.append(tuple(table.shape))
        return table

    monkeypatch.setattr(FeatureSource, "values", counted)
    return shapes


def test_a_sample_reads_no_label_of_other_rows_and_overlaps_with_the_others():
    rng = np.random.default_rng(0)
    groups = np.repeat(np.arange(10), 1000)
    labels = (rng.random(10_000) < 0.2).astype(int)
    folds_rows = [np.flatnonzero(groups % 5 != fold) for fold in range(5)]
    samples = [overlapping_sample(rows, labels, groups, 800, 0) for rows in folds_rows]
    assert len(np.unique(samples)) == 1000
    assert np.bincount(labels[samples[0]]).tolist() == [400, 400]
    other_test_labels = np.where(groups % 5 == 0, 1 - labels, labels)
    assert (overlapping_sample(folds_rows[0], other_test_labels, groups, 800, 0) == samples[0]).all()


def test_scattered_windows_of_files_are_those_in_memory(study):
    in_memory = inputs_of(*study)[1].windows
    in_files = inputs_of(*study, streaming=Streaming(always=True))[1].windows
    rows = np.flatnonzero(np.random.default_rng(0).random(len(in_memory.x)) < 0.3)
    np.testing.assert_array_equal(in_files.selected(rows).x[:], in_memory.x[rows])


@pytest.mark.parametrize(("options", "is_sample"), [([], True), (["features.pca=2"], False)])
def test_a_model_that_may_read_anything_gets_all_features(options, is_sample, study, monkeypatch):
    as_if_large(monkeypatch)
    inputs = inputs_of(*study, *SAMPLED, *options, fits=Fits([np.arange(300)], 0))[1]
    assert inputs.is_sample == is_sample


@pytest.mark.slow
@pytest.mark.parametrize("options", [ALARM, ["context.baseline=subject", "context.mean_s=4"]])
def test_two_passes_give_what_all_features_give(options, run, computed, monkeypatch):
    narrow = run("narrow", *options)
    (n_sampled, n_columns), (n_windows, n_read) = computed
    assert n_sampled < 0.6 * n_windows
    assert n_read < n_columns

    fits = train._fits
    monkeypatch.setattr(train, "_fits", lambda *given: Fits(fits(*given).rows, 0, are_all=False))
    whole = run("whole", *options)
    assert computed[2:] == [(n_windows, n_columns)]
    assert results(narrow) == results(whole)
    read = [line["feature"] for line in json.loads((narrow / "rules.json").read_text("utf-8"))["card"]["lines"]]
    assert read
    with np.load(narrow / "seen.npz") as seen, np.load(whole / "seen.npz") as expected:
        np.testing.assert_array_equal(seen["ranges"][:, read], expected["ranges"][:, read])
        assert (seen["ranges"][0] < seen["ranges"][1]).all()


@pytest.mark.slow
def test_the_scores_probabilities_are_those_of_predict(run):
    folder = run("run", "protocol.name=unsplit", "context.baseline=past", "context.past_s=[2,8]", "context.mean_s=4")
    manifest = json.loads((folder / "run.json").read_text("utf-8"))["config"]["data"]["path"]
    scored = pd.read_csv(folder / "predictions.csv").query("recording == '3.edf'")
    predicted = load_run(folder).predict(manifest.replace("manifest.csv", "3.edf")).set_index("start_s")
    assert scored["p_on"].nunique() > 2
    np.testing.assert_allclose(predicted.loc[scored["start_s"], "p_on"], scored["p_on"], atol=1e-4)
    assert json.loads((folder / "metrics.json").read_text("utf-8"))["protocol"]["without_history"] == 8 * 5


@pytest.mark.slow
def test_a_run_stopped_between_the_passes_fits_nothing_again(run, monkeypatch):
    def stop(*given):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(folds.Training, "_final", stop)
        run("run", "context.mean_s=4")
    monkeypatch.setattr(folds, "fit", None)
    assert json.loads((run("run", "context.mean_s=4") / "metrics.json").read_text("utf-8"))["window"]["auc"] > 0.7
