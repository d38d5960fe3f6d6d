import signal

import mne
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from support.making import rhythms

from glasswave import EEGClassifier, GlasswaveError, GlasswaveWarning
from glasswave.training.learner import Learner

X, Y, GROUPS = rhythms(2)
LABELS = np.array(["slow", "fast"])[Y]
QUICK = {"trainer.max_epochs": 2, "trainer.refit": False}


def epochs_of(x, names, kinds="eeg", sfreq=128):
    return mne.EpochsArray(x * 1e-6, mne.create_info(names, sfreq, kinds), verbose="error")


@pytest.mark.slow
def test_works_in_scikit_learn_and_leaves_no_trace(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GLASSWAVE_CACHE", str(tmp_path))
    pipeline = make_pipeline(FunctionTransformer(np.negative), EEGClassifier(sfreq=128, options=QUICK))
    search = GridSearchCV(
        pipeline, {"eegclassifier__model": ["rule_neuron", "knn"]}, cv=GroupKFold(2), error_score="raise"
    )
    assert search.fit(X, LABELS, groups=GROUPS).best_score_ > 0.9
    assert set(search.predict(X)) == {"slow", "fast"}
    assert clone(search.best_estimator_[-1]).get_params()["options"] == QUICK
    assert not list(tmp_path.iterdir())
    assert capfd.readouterr() == ("", "")


def test_epochs_are_in_volts_and_match_by_name():
    with_ecg = np.concatenate([X, X[:, :1]], 1)
    epochs = epochs_of(with_ecg, ["C3", "T3", "heart"], ["eeg", "eeg", "ecg"])
    from_epochs = EEGClassifier("rule_neuron", options=QUICK).fit(epochs, LABELS)
    from_array = EEGClassifier("rule_neuron", sfreq=128, channels=["C3", "T3"], options=QUICK).fit(X, LABELS)
    assert from_epochs.explain() == from_array.explain()
    assert np.allclose(
        from_epochs.predict_proba(epochs_of(X[:, ::-1], ["T7", "c3"])), from_array.predict_proba(X), atol=1e-5
    )
    assert cross_val_score(EEGClassifier("knn", options=QUICK), epochs, LABELS, cv=2, error_score="raise").min() > 0.9
    with pytest.raises(GlasswaveError, match="missing channel T3"):
        from_epochs.predict(epochs_of(X, ["C3", "C4"]))
    with pytest.raises(GlasswaveError, match="at 256 Hz"):
        from_epochs.predict(epochs_of(X, ["C3", "T3"], sfreq=256))


def test_partial_fit_keeps_the_rules_and_warns_of_contradictions():
    clf = EEGClassifier("rule_neuron", sfreq=128, options=QUICK).partial_fit(X, LABELS)
    before, (new, y, _) = clf.module_.describe(["a", "b"])["rules"], rhythms(2, each=4, seed=1)
    clf.partial_fit(new, np.array(["slow", "fast"])[y])
    assert [rule["conditions"] for rule in clf.module_.describe(["a", "b"])["rules"]] == [
        rule["conditions"] for rule in before
    ]
    fast = clf.predict_proba(new[y == 0])[:, 0].mean()
    with pytest.warns(GlasswaveWarning, match="contradict the rules"):
        clf.partial_fit(new[y == 0], ["fast"] * 4)
    assert clf.predict_proba(new[y == 0])[:, 0].mean() > 5 * fast
    assert clf.score(X, LABELS) > 0.9
    with pytest.raises(GlasswaveError, match="no rules for other"):
        clf.partial_fit(new[:1], ["other"])
    assert not hasattr(EEGClassifier("gmdh"), "partial_fit")


@pytest.mark.parametrize(
    ("arguments", "x", "y", "message"),
    [
        ({"sfreq": None}, X, Y, "no sampling rate"),
        ({"model": "forest"}, X, Y, "no model=forest"),
        ({"options": {"model.colour": 1}}, X, Y, "no option model.colour"),
        ({"channels": ["Cz"]}, X, Y, "2 channels"),
        ({}, X, Y[1:], "47 entries for 48"),
        ({}, X, 0 * Y, "2 to 100 classes"),
        ({}, X, Y + 0.5, "continuous"),
        ({}, X * np.nan, Y, "NaN"),
        ({}, X.swapaxes(1, 2), Y, "2 samples on its last axis"),
    ],
)
def test_bad_input(arguments, x, y, message):
    with pytest.raises(ValueError, match=message):
        EEGClassifier(**{"sfreq": 128} | arguments).fit(x, y)


def test_misuse_after_and_before_fitting():
    clf = EEGClassifier("knn", sfreq=128, options=QUICK)
    with pytest.raises(NotFittedError):
        clf.predict(X)
    with pytest.raises(GlasswaveError, match=r"fitted on \(2, 256\)"):
        clf.fit(X, Y).predict(X[:, :, :100])
    with pytest.warns(GlasswaveWarning, match="looks like volts"):
        clf.predict(X * 1e-6)


def test_ctrl_c_interrupts_a_fit_and_works_again_afterwards(monkeypatch):
    def interrupted(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(Learner, "training_step", interrupted)
    before = signal.getsignal(signal.SIGINT)
    with pytest.raises(KeyboardInterrupt):
        EEGClassifier("mlp", sfreq=128).fit(X, Y)
    assert signal.getsignal(signal.SIGINT) == before
