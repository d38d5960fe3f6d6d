"""What scikit-learn expects of an estimator beside fitting: weights, groups and `n_features_in_`."""

import pickle

import numpy as np
import pytest
import sklearn
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_validate
from sklearn.pipeline import Pipeline
from support.making import MODELS, rhythms
from support.places import ROOT

from glasswave import EEGClassifier, GlasswaveError, estimator

X, Y, GROUPS = rhythms(2, each=12)
QUICK = {"trainer.max_epochs": 2, "trainer.validation_share": 0}


def quick(model="rule_neuron", **options):
    return EEGClassifier(model, features="band_power", sfreq=128, options=QUICK | options)


@pytest.fixture
def fitted_on(monkeypatch):
    """The windows that reach training, for each fit."""
    seen, fit = [], estimator.fit

    def watched(recipe, inputs, *rest):
        seen.append(inputs.windows)
        return fit(recipe, inputs, *rest)

    monkeypatch.setattr(estimator, "fit", watched)
    return seen


def test_n_features_in_is_the_second_axis_and_survives_pickling():
    assert not hasattr(quick(), "n_features_in_")
    for x in (X, X[:, 0]):
        assert pickle.loads(pickle.dumps(quick("knn").fit(x, Y))).n_features_in_ == x.shape[1]


@pytest.mark.parametrize("release", ["140bf8a", "format-1"])
def test_an_old_pickle_gains_n_features_in(release):
    path = ROOT / "tests" / "pickles" / release / "ofdt.pkl"
    assert pickle.loads(path.read_bytes()).n_features_in_ == np.load(path.with_suffix(".npz"))["x"].shape[1]


def test_a_weight_of_zero_leaves_the_window_and_its_class_out():
    weights, labels = np.tile([0, 1, 3, 2], 6), np.where(np.arange(24) == 0, 7, Y)
    kept, options = weights > 0, {"trainer.validation_share": 0.3}
    weighted = quick(**options).fit(X, labels, GROUPS, sample_weight=weights)
    without = quick(**options).fit(X[kept], Y[kept], GROUPS[kept], sample_weight=weights[kept] * 4)
    assert weighted.classes_.tolist() == [0, 1]
    assert np.array_equal(weighted.predict_proba(X), without.predict_proba(X))


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_of_two_contrary_labels_the_heavier_wins(model):
    x, y = np.concatenate([X, X]), np.concatenate([Y, 1 - Y])
    for truth, weights in ((Y, [30, 1]), (1 - Y, [1, 30])):
        fitted = quick(model, **{"trainer.max_epochs": 5}).fit(x, y, sample_weight=np.repeat(weights, len(X)))
        assert fitted.score(X, truth) > 0.8


def test_partial_fit_takes_weights_on_the_scale_of_earlier_calls(monkeypatch):
    tuned = []
    monkeypatch.setattr(estimator, "adapt", lambda network, samples, recipe: tuned.append(samples))
    fitted = quick(**{"trainer.balanced": False}).partial_fit(X, Y, sample_weight=2)
    pickle.loads(pickle.dumps(fitted)).partial_fit(X[:3], [0, 9, 0], sample_weight=[6, 0, 1])
    expected = np.array([2] * 24 + [6, 1])
    assert tuned[0].weight.tolist() == pytest.approx(expected / expected.mean())
    with pytest.raises(GlasswaveError, match="no case of 1"):
        quick().partial_fit(X, Y, classes=[0, 1], sample_weight=Y == 0)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (np.ones(5), r"24 windows need \(24,\)"),
        (np.ones((24, 2)), "has the shape"),
        (Y - 0.5, "not negative"),
        (np.where(Y, np.nan, 1), "finite"),
        (0 * Y, "zero for all"),
        (["heavy"] * 24, "must be numbers"),
        (Y, "2 to 100 classes"),
    ],
)
def test_bad_weights(weights, message):
    with pytest.raises(GlasswaveError, match=message):
        quick().fit(X, Y, sample_weight=weights)


def training_groups():
    return [GROUPS[train].astype(str).tolist() for train, _ in GroupKFold(2).split(X, Y, GROUPS)]


@pytest.mark.parametrize("piped", [False, True])
@pytest.mark.slow
def test_with_routing_groups_reach_fit_unasked(piped, fitted_on):
    model = Pipeline([("eeg", quick("knn"))]) if piped else quick("knn")
    with sklearn.config_context(enable_metadata_routing=True):
        GridSearchCV(model, {}, cv=GroupKFold(2), error_score="raise").fit(X, Y, groups=GROUPS)
        cross_validate(model, X, Y, cv=GroupKFold(2), params={"groups": GROUPS}, error_score="raise")
    folds = training_groups()
    assert [windows.groups.tolist() for windows in fitted_on] == [*folds, GROUPS.astype(str).tolist(), *folds]


def test_without_routing_groups_reach_fit_as_a_parameter_of_it(fitted_on):
    search = GridSearchCV(Pipeline([("eeg", quick("knn"))]), {}, cv=GroupKFold(2), refit=False, error_score="raise")
    search.fit(X, Y, groups=GROUPS, eeg__groups=GROUPS)
    cross_validate(quick("knn"), X, Y, groups=GROUPS, cv=GroupKFold(2), params={"groups": GROUPS}, error_score="raise")
    assert [windows.groups.tolist() for windows in fitted_on] == 2 * training_groups()
