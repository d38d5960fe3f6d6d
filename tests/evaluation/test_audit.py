"""The audit flags planted confounds, spares a real effect, and scores as scikit-learn does."""

import json
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import balanced_accuracy_score
from support.confounds import CHANNELS, SFREQ, TIME, audited, flags, processed, study
from support.making import config_of

from glasswave.data.loading import load_windows, preprocessing_of
from glasswave.data.windows import Origin
from glasswave.evaluation.audit import nuisances, scoring
from glasswave.evaluation.audit.null import family_wise, permuted_labels

LEVELS = ["subject", "recording", "stretch"]
ORIGIN = Origin(SFREQ, "edf", CHANNELS, datetime(2020, 1, 1), 60.0)


def with_origins(windows, **second_class):
    origins = [ORIGIN, replace(ORIGIN, **second_class)]
    return replace(windows, origins={r: origins[k] for r, k in zip(windows.recordings, windows.labels, strict=True)})


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("planted", ["mains", "noise_floor", "offset", "eyes"])
def test_a_planted_confound_is_flagged(planted, level):
    findings = audited(study(planted, level=level))
    # A higher floor buries the hum, which is a true difference in its height.
    assert flags(findings) - ({"mains"} if planted == "noise_floor" else set()) == {planted}
    assert findings[planted]["balanced_accuracy"] > 0.9
    assert json.loads(json.dumps(findings, allow_nan=False)) == findings


@pytest.mark.slow
@pytest.mark.parametrize(
    ("level", "protocol"), [*((level, "grouped") for level in LEVELS), ("subject", "shuffled_windows")]
)
def test_a_real_effect_is_seldom_flagged(level, protocol):
    assert sum(bool(flags(audited(study("alpha", seed, level), None, protocol, seed))) for seed in range(20)) <= 2


@pytest.mark.parametrize(
    ("differs", "strongest"),
    [
        ({"sfreq": 256.0}, "sampling rate"),
        ({"format": "fif"}, "format"),
        ({"channels": (*CHANNELS, "ECG")}, "channel set"),
        ({"start": datetime(2022, 5, 1)}, "date"),
        ({"start": None}, "date"),
        ({"seconds": 600.0}, "length"),
    ],
)
def test_files_that_differ_by_class_are_flagged(differs, strongest):
    found = audited(with_origins(study("alpha"), **differs))["acquisition"]
    assert (found["flagged"], found["balanced_accuracy"], found["strongest"]) == (True, 1, strongest)


def test_only_what_the_data_can_show_is_audited():
    windows = study("alpha")
    assert list(audited(with_origins(windows))) == ["mains", "noise_floor", "offset", "eyes"]
    assert list(audited(replace(windows, sfreq=64.0, channels=("C3", "C4", "O1")))) == ["offset"]
    assert list(audited(replace(windows, x=windows.x[..., :16]))) == ["offset"]
    assert {found["balanced_accuracy"] for found in audited(replace(windows, x=0 * windows.x)).values()} == {0.5}


@pytest.mark.parametrize("planted", ["mains", "offset"])
def test_the_named_option_removes_the_confound(planted):
    # Segments are mirrored at their ends, which only a cosine survives.
    windows = study("alpha", subjects=12)
    time = np.arange(8 * len(TIME) + 1) / SFREQ
    noise = np.random.default_rng(0).normal(size=(*windows.x.shape[:2], len(time)))
    confound = 3 * np.cos(2 * np.pi * (50 if planted == "mains" else 0) * time)
    windows = replace(windows, x=(noise + windows.labels[:, None, None] * confound).astype(np.float32))
    found = audited(windows)[planted]
    assert found["flagged"]
    assert not flags(audited(processed(windows, preprocessing_of(config_of(*found["filter_options"])))))


def test_the_option_for_eyes_removes_gaze_under_any_spelling_of_the_channels():
    windows = study("alpha")
    time = np.arange(4 * len(TIME) + 1) / SFREQ
    gaze = np.outer([9, -9, 0], np.cos(np.pi * time / 2)) * windows.labels[:, None, None]
    windows = replace(windows, x=(gaze + 9 * np.random.default_rng(0).normal(size=gaze.shape)).astype(np.float32))
    found = audited(replace(windows, channels=("EEG F7-Ref", "f8.", "O1")))["eyes"]
    assert (found["flagged"], found["pair"]) == (True, ["EEG F7-Ref", "f8."])
    assert not flags(audited(processed(windows, preprocessing_of(config_of(*found["filter_options"])))))


def test_scores_are_those_of_fishers_discriminant_on_overlapping_splits(monkeypatch):
    for name, value in {"RIDGE": 1e-9, "CLIPPED_SHARE": 0, "BATCH_CELLS": 500}.items():
        monkeypatch.setattr(scoring, name, value)
    rng = np.random.default_rng(0)
    label_sets = (rng.random((4, 200)) < 0.3).astype(int)
    x = rng.normal(size=(200, 3)) @ rng.normal(size=(3, 3)) + label_sets[0, :, None]
    splits = [(np.arange(120), np.arange(120, 190)), (np.arange(20, 150), np.arange(140, 180))]
    # No test row lies outside the training range, where it would be clipped.
    x[20], x[21] = x.min(0), x.max(0)
    expected = []
    for labels in label_sets:
        fits = [LinearDiscriminantAnalysis(priors=[0.5, 0.5]).fit(x[train], labels[train]) for train, _ in splits]
        called = [fit.predict(x[test]) for fit, (_, test) in zip(fits, splits, strict=True)]
        expected.append(balanced_accuracy_score(np.r_[*(labels[test] for _, test in splits)], np.r_[*called]))
    assert scoring.balanced_accuracies([x], label_sets, splits)[0] == pytest.approx(expected)


@pytest.mark.parametrize(("level", "unit", "pool"), [("subject", 12, 192), ("recording", 6, 12), ("stretch", 1, 6)])
def test_labels_move_at_the_level_at_which_they_were_given(level, unit, pool):
    windows = study("alpha", level=level)
    label_sets = permuted_labels(windows, np.arange(192), 30, np.random.default_rng(0))
    assert (label_sets[0] == windows.labels).all()
    assert len(np.unique(label_sets, axis=0)) > 25
    assert not np.ptp(label_sets.reshape(31, -1, unit), axis=2).any()
    assert (label_sets.reshape(31, -1, pool).mean(2) == 0.5).all()
    if level == "stretch":
        assert (np.abs(np.diff(label_sets.reshape(-1, pool))).sum(1) <= 2).all()


def test_the_level_holds_for_all_nuisances_together():
    scores = np.random.default_rng(0).normal(0.5, [[0.01], [0.02], [0.05], [0.1]], (4, 200))
    tests = [family_wise(np.roll(scores, -permutation, 1), 0.05) for permutation in range(200)]
    assert sum((p <= 0.05).any() for p, _ in tests) == 10
    assert all(
        ((p <= 0.05) == (scores[:, permutation] > critical + 1e-9)).all()
        for permutation, (p, critical) in enumerate(tests)
    )


def test_large_data_is_sampled_without_losing_a_rare_class(monkeypatch):
    monkeypatch.setattr(nuisances, "MAX_WINDOWS", 100)
    windows = study("alpha", each=100)
    labels = (np.arange(1600) % 100 == 7).astype(int)
    found = audited(replace(windows, labels=labels, x=windows.x + 90 * labels[:, None, None].astype(np.float32)))
    assert (flags(found), found["offset"]["windows"]) == ({"offset"}, 100)
    assert found["offset"]["balanced_accuracy"] == 1


def test_interference_beside_the_mains_gets_no_notch():
    windows = study("alpha")
    noise = np.random.default_rng(0).normal(size=windows.x.shape)
    x = noise + windows.labels[:, None, None] * np.sin(2 * np.pi * 54 * TIME)
    found = audited(replace(windows, x=x.astype(np.float32)))["mains"]
    assert (found["flagged"], found["peaks_hz"], found["filter_options"]) == (True, [], [])


def test_the_options_suit_the_filters_in_use():
    own = ["preprocess.notch=50", "preprocess.bandpass=[0.1,55]"]
    findings = audited(processed(study("noise_floor"), preprocessing_of(config_of(*own))))
    raised = preprocessing_of(config_of(*own, *findings["offset"]["filter_options"])).resolve(CHANNELS, SFREQ)
    assert raised.bandpass == (0.5, 55)


def test_what_is_left_of_a_removed_mean_is_no_offset():
    # Every source of the simulator has a mean of zero, but for a trace that its bursts leave.
    assert flags(audited(load_windows(config_of()))) == set()
