import copy
import pickle

import mne
import numpy as np
import pytest
from support.making import rhythms

from glasswave import EEGClassifier, GlasswaveError, GlasswaveWarning

pytestmark = pytest.mark.filterwarnings("error::glasswave.GlasswaveWarning")

X, Y, GROUPS = rhythms(2, channels=3)
NEW = rhythms(2, channels=3, seed=1)[0]
NAMES = ["F3", "C3", "P3"]
QUICK = {"trainer.max_epochs": 1, "trainer.refit": False}


def classifier(model="knn", channels=None, **options):
    return EEGClassifier(model, sfreq=128, channels=channels, options=QUICK | options)


def epochs_of(x, bads=(), names=NAMES):
    epochs = mne.EpochsArray(x * 1e-6, mne.create_info(names, 128, "eeg"), verbose="error")
    epochs.info["bads"] = list(bads)
    return epochs


def flattened(x, rows, channel=1):
    x = x.copy()
    x[rows, channel] = 7
    return x


@pytest.mark.parametrize("groups", [GROUPS, None])
def test_warns_of_unfamiliar_data_also_after_pickling(groups):
    pickled = pickle.dumps(classifier().fit(X, Y, groups))
    assert b"glasswave.evaluation" not in pickled
    clf = pickle.loads(pickled)
    for ordinary in (NEW, NEW[::2], *NEW[:8, None]):
        clf.predict(ordinary)
    for method in (clf.predict, clf.predict_proba, clf.predict_set):
        with pytest.warns(GlasswaveWarning, match="unlike the training data.* times smaller") as caught:
            method(NEW / 10)
        assert len(caught) == 1


def test_an_earlier_pickle_skips_the_check():
    clf = classifier("rule_neuron").fit(X, Y)
    state = {key: value for key, value in clf.__getstate__().items() if key not in ("_monitor", "_dead")}
    earlier = EEGClassifier.__new__(EEGClassifier)
    earlier.__setstate__(state)
    assert np.array_equal(earlier.predict_proba(NEW), clf.predict_proba(NEW))
    earlier.partial_fit(X, Y).predict(NEW / 10)


def test_partial_fit_widens_the_range():
    clf = classifier("rule_neuron").fit(X, Y, GROUPS)
    with pytest.warns(GlasswaveWarning, match="times larger"):
        clf.predict(10 * NEW)
    clf.partial_fit(10 * X[:8], Y[:8])
    clf.predict(10 * NEW)
    clf.predict(NEW)


@pytest.mark.parametrize("options", [{}, {"preprocess.reference": "bipolar"}])
def test_a_bad_channel_is_refused_unless_it_is_named(options):
    clf = classifier(**options).fit(epochs_of(X), Y)
    for bad in (epochs_of(NEW, ["C3"]), [epochs_of(NEW[:1]), epochs_of(NEW[1:2], ["C3"])]):
        with pytest.raises(GlasswaveError, match="needs C3, which the Epochs mark as bad"):
            clf.predict(bad)
    expected = clf.predict_proba(epochs_of(NEW))
    spare = epochs_of(np.concatenate([NEW, NEW[:, :1]], 1), ["O2"], [*NAMES, "O2"])
    assert np.array_equal(clf.predict_proba(spare), expected)
    named = classifier(channels=NAMES, **options).fit(epochs_of(X, ["C3"]), Y)
    assert np.array_equal(named.predict_proba(epochs_of(NEW, ["C3"])), expected)


def test_a_bad_channel_is_refused_by_a_model_of_unnamed_channels():
    with pytest.raises(GlasswaveError, match="needs C3"):
        classifier().fit(X, Y).predict(epochs_of(NEW, ["C3"]))


def test_flat_windows_are_left_out_of_fit_and_told_in_predict():
    options = {"preprocess.reference": "average"}
    with pytest.warns(GlasswaveWarning, match="4 of 48 windows are flat on C3, and were left out"):
        clf = classifier(channels=NAMES, **options).fit(flattened(X, slice(4)), Y)
    without = classifier(channels=NAMES, **options).fit(X[4:], Y[4:])
    assert np.array_equal(clf.predict_proba(NEW), without.predict_proba(NEW))
    for rows, count in (([3], 1), (slice(None), 48)):
        with pytest.warns(GlasswaveWarning, match=f"{count} of 48 windows are flat on C3"):
            clf.predict(flattened(NEW, rows))


@pytest.mark.slow
def test_flat_windows_are_left_out_of_partial_fit():
    clf = classifier("rule_neuron").fit(X, Y)
    without = copy.deepcopy(clf).partial_fit(X[2:], Y[2:])
    with pytest.warns(GlasswaveWarning, match="2 of 48 windows are flat"):
        clf.partial_fit(flattened(X, slice(2)), Y)
    assert np.allclose(clf.predict_proba(NEW), without.predict_proba(NEW))
    with pytest.raises(GlasswaveError, match="nothing to learn from"):
        clf.partial_fit(0 * X, Y)


def test_flatness_costs_neither_all_windows_nor_a_class():
    with pytest.warns(GlasswaveWarning, match="flat on ch2 in most windows"):
        clf = classifier().fit(flattened(X, slice(None)), Y)
    clf.predict(flattened(NEW, slice(None)))
    with pytest.warns(GlasswaveWarning, match="kept, as 1 has no other windows"):
        assert len(classifier().fit(flattened(X, Y == 1), Y).classes_) == 2
    classifier(channels=NAMES, **{"preprocess.reference": "C3"}).fit(flattened(X, slice(None)), Y)
