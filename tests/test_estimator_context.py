"""The estimator with context."""

import pickle

import numpy as np
import pytest
import torch
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from support.making import noise, rhythms, write_edf

from glasswave import EEGClassifier, GlasswaveError, GlasswaveWarning, TimedWindows, load_dataset, load_run

pytestmark = pytest.mark.filterwarnings("ignore::glasswave.GlasswaveWarning")


def classifier(model="scorecard", **context):
    options = {f"context.{key}": value for key, value in context.items()}
    return EEGClassifier(model, features="four_bands", sfreq=64, options=options | {"trainer.max_epochs": 2})


def louder_than_usual():
    """Six recordings whose gains differ far more than the classes do."""
    rng = np.random.default_rng(0)
    recordings = np.arange(6).repeat(24)
    y = np.tile([0, 1], 72)
    x = rng.normal(0, 1, (144, 1, 128)) * (3.0**recordings * (1 + y))[:, None, None]
    return x, y, recordings, np.tile(2.0 * np.arange(24), 6)


@pytest.fixture(scope="module")
def fitted():
    x, y, recordings, start_s = louder_than_usual()
    windows = TimedWindows(x, recordings, start_s)
    return classifier(baseline="recording", mean_s=6).fit(windows, y), windows


@pytest.mark.slow
def test_a_search_finds_that_a_baseline_helps():
    x, y, recordings, start_s = louder_than_usual()
    grid = {"options": [classifier().options, classifier(baseline="recording").options]}
    search = GridSearchCV(classifier("knn"), grid, cv=GroupKFold(2), refit=False, error_score="raise")
    search.fit(TimedWindows(x, recordings, start_s), y, groups=recordings)
    without, with_baseline = search.cv_results_["mean_test_score"]
    assert without < 0.75 < 0.95 < with_baseline


def test_the_order_of_the_rows_and_a_pickle_change_nothing(fitted):
    model, windows = fitted
    order = np.random.default_rng(0).permutation(144)
    x, y, recordings, start_s = (column[order] for column in louder_than_usual())
    shuffled = TimedWindows(x, recordings, start_s)
    other = pickle.loads(pickle.dumps(clone(model).fit(shuffled, y)))
    assert other.describe() == model.describe()
    assert "usual" in other.explain()
    np.testing.assert_allclose(other.predict_proba(shuffled[:9]), model.predict_proba(windows)[order[:9]], atol=1e-6)


def test_windows_alone_are_refused(fitted):
    model, windows = fitted
    x = np.asarray(windows)
    y = np.arange(144) % 2
    for call in (lambda: clone(model).fit(x, y), lambda: model.score(x, y), lambda: model.predict_set(x)):
        with pytest.raises(GlasswaveError, match=r"context.baseline=recording .* recording and time.*TimedWindows"):
            call()
    with pytest.raises(GlasswaveError, match="recording and time"):
        model.module_(torch.from_numpy(x))


def test_a_score_on_windows_with_telling_gaps_is_refused(fitted):
    x, _, recordings, start_s = louder_than_usual()
    event = np.arange(144) // 6
    with pytest.raises(GlasswaveError, match="line up with the labels"):
        fitted[0].score(TimedWindows(x, recordings, start_s + 2 * event), event % 2)


def test_without_context_the_times_are_ignored():
    x, y, *_ = louder_than_usual()
    nonsense = TimedWindows(x, "a", np.zeros(144))
    plain = classifier("knn").fit(x, y).predict_proba(x)
    np.testing.assert_array_equal(classifier("knn").fit(nonsense, y).predict_proba(nonsense), plain)


def test_only_windows_with_a_history_are_learned():
    x, y, _ = rhythms(2, each=20, samples=128, sfreq=64)
    windows = TimedWindows(x, np.arange(40) // 20, np.arange(40) % 20 * 2)
    model = classifier("rule_neuron", mean_s=6).fit(windows[:20], y[:20])
    assert len(model._seen[1]) == 18
    with pytest.raises(GlasswaveError, match="All windows have too little"):
        model.partial_fit(windows[20:22], y[20:22])
    with pytest.warns(GlasswaveWarning, match="2 of 10 windows have too little"):
        model.partial_fit(windows[20:30], y[20:30])
    model.partial_fit(windows[30:], y[30:])
    assert model._seen[1].tolist() == [*y[2:20], *y[22:]]
    assert model.score(windows, y) > 0.9


@pytest.fixture(scope="module")
def events_in_noise(tmp_path_factory):
    """Noise in which short and long events take turns, and begin between the windows of the grid."""
    folder = tmp_path_factory.mktemp("events")
    for number in range(4):
        marks = []
        for onset in np.arange(0.5, 580, 20):
            marks += [(onset, 4, "short"), (onset + 4, 16, "long")]
        write_edf(folder / f"r{number}.edf", noise(1, 64 * 600, number), 64, ["Cz"], annotations=marks)
    return folder


@pytest.mark.slow
def test_noise_with_short_and_long_events_scores_at_chance(events_in_noise):
    data = load_dataset("annotated", path=events_in_noise, window_s=1, context=True)
    assert (data.start_s % 1 == 0).all()
    model = classifier("knn", mean_s=3)
    scores = cross_val_score(model, data.X, data.y, groups=data.groups, cv=GroupKFold(2), scoring="balanced_accuracy")
    assert abs(scores.mean() - 0.5) < 0.03
    with pytest.raises(GlasswaveError, match="line up with the labels"):
        model.fit(TimedWindows(np.asarray(data.X), data.recordings, data.start_s), data.y)


@pytest.mark.slow
def test_the_probabilities_are_those_of_train_and_predict(cli, tmp_path):
    rows = ["path,subject"]
    for number in range(4):
        loudness = np.where((np.arange(64 * 80) // 64 - 1) % 20 < 10, 1.0, 1.3) * 2**number
        marks = [(onset, 10, "ab"[turn % 2]) for turn, onset in enumerate(range(1, 60, 10))]
        write_edf(tmp_path / f"r{number}.edf", noise(1, 64 * 80, number) * loudness, 64, ["Cz"], annotations=marks)
        rows.append(f"r{number}.edf,s{number}")
    (tmp_path / "manifest.csv").write_text("\n".join(rows))
    options = {"context.baseline": "recording", "context.mean_s": 6}
    keys = ["data=manifest", "data.path=manifest.csv", "data.window_s=2", "preprocess.bandpass=[1,20]"]
    cli(
        "train",
        *keys,
        *(f"{k}={v}" for k, v in options.items()),
        "features=four_bands",
        "protocol.folds=2",
        "hydra.run.dir=run",
    )

    data = load_dataset("manifest", path="manifest.csv", window_s=2, bandpass=[1, 20], context=True)
    model = EEGClassifier(features="four_bands", options=options).fit(data.X, data.y)
    table = load_run("run").predict("r0.edf").set_index("start_s")
    first = data.groups == "s0"
    expected = table.loc[data.start_s[first], ["p_a", "p_b"]]
    assert expected["p_a"].std() > 0.1
    np.testing.assert_allclose(model.predict_proba(data.X[first]), expected, atol=1e-3)
