"""The audit's sentences."""

import json
from dataclasses import asdict, replace

from support.confounds import audit_of, study
from support.places import STORED

from glasswave.evaluation.audit.suspects import AuditedModel
from glasswave.features.base import Column
from glasswave.report.text.audit import CAVEAT, audit_lines

COLUMNS = [
    Column("alpha on F7", "power", ("F7",), (8, 13), ""),
    Column("gamma on O1", "power", ("O1",), (45, 55), ""),
    Column("mean amplitude (0–1 s) on F7 minus F8", "left minus right", ("F7", "F8"), None, ""),
    Column("mean of A4 (0–4 Hz) on O1", "mean", ("O1",), (0, 4), ""),
    Column("line length on O1", "line length", ("O1",), (0, 45), ""),
    Column("std of D2 on O1", "std", ("O1",), (16, 32), ""),
    Column("relative power of alpha on O1", "relative power", ("O1",), (8, 13), ""),
    Column("beta on O1", "power", ("O1",), (20, 30), ""),
    Column("unused gamma", "power", ("F8",), (45, 55), ""),
]
FEATURES = [asdict(column) for column in COLUMNS]
SETTINGS = {"bands": {"alpha": [8, 13], "gamma": [30, 45]}}


def card(*indices):
    return {"features": FEATURES, "card": {"lines": [{"feature": index} for index in indices]}}


CARD = card(2, 0, 1, 3, 4, 5, 6, 7)


def lines_for(windows, description, columns=COLUMNS):
    metrics = audit_of(windows, AuditedModel(description, columns, SETTINGS))
    return audit_lines(metrics | {"size": {"lines": 1} if "card" in description else {}})


def test_a_run_without_an_audit_has_no_lines():
    assert audit_lines({}) == audit_lines({"audit": {}}) == []


def test_a_flag_gives_the_finding_the_lines_and_the_option():
    flag, option, rest, not_run, caveat = lines_for(study("mains"), CARD)
    assert flag.startswith("Audit: mains hum alone scores 100.0%, where chance is 50.0%")
    assert "Its band (45–55 Hz) is read by line 3, gamma on O1. 'preprocess.notch=[50]' filters the hum" in flag
    assert option == "    features.max_hz=45"
    assert rest.startswith("Audit, not flagged: the noise floor")
    assert not_run == "Audit, not checked: how the files were recorded, as this source has no file headers."
    assert caveat == CAVEAT


def test_each_nuisance_goes_with_its_own_lines_and_option():
    flag, option, *_ = lines_for(study("eyes"), CARD)
    assert "read by line 1, mean amplitude (0–1 s) on F7 minus F8. " in flag
    assert option == "    'features.exclude=[mean amplitude]'"
    flag, option, *_ = lines_for(study("offset"), CARD)
    assert "read by line 4, mean of A4 (0–4 Hz) on O1. " in flag
    assert option == "    'features.exclude=[mean of A4]'"


def test_broadband_wavelet_and_relative_measures_read_the_noise_floor():
    found = audit_of(study("noise_floor"), AuditedModel(CARD, COLUMNS, SETTINGS))["audit"]["noise_floor"]
    assert (found["lines"], found["options"]) == ([3, 5, 6, 7], ["features.max_hz=30"])


def test_the_shape_of_slow_waves_at_the_temples_follows_gaze():
    windows = replace(study("eyes"), channels=("F7", "F8", "T7"))
    columns = [
        Column("rise–fall imbalance at 200 ms on T7", "rise–fall imbalance", ("T7",), (0, 2.5), "%"),
        Column("power of delta on T7", "power", ("T7",), (0.5, 4), ""),
    ]
    found = audit_of(windows, AuditedModel({}, columns))["audit"]["eyes"]
    assert found["options"] == ['features.exclude=["rise–fall imbalance"]']


def test_a_clean_card_does_not_clear_the_cards_of_the_folds():
    flag, option, *_ = lines_for(study("mains"), card(0))
    assert "No line reads its band (45–55 Hz), but the folds' own models" in flag
    assert option == "    features.max_hz=45"
    flag, rest, *_ = lines_for(study("mains"), card(0), COLUMNS[:1])
    assert flag.endswith("It is in the recordings, but no line reads its band (45–55 Hz), in any fold.")
    assert rest.startswith("Audit, not flagged")


def test_no_option_is_advised_that_would_leave_no_feature():
    flag, rest, *_ = lines_for(study("offset"), card(3), COLUMNS[3:4])
    assert "'preprocess.bandpass=[0.5,null]' filters the offset" in flag
    assert flag.endswith("would leave none.")
    assert rest.startswith("Audit, not flagged")


def test_resampling_does_not_pass_for_a_clean_audit():
    text = " ".join(lines_for(replace(study("alpha"), sfreq=90.0, rates=[128.0]), card(0, 4)))
    assert "not checked: mains hum, as the signal ends at 45 Hz after resampling" in text
    assert "the check needs 50 Hz. If it is there, it can be read by line 2, line length on O1." in text
    assert "not checked: mains hum at 60 Hz" in " ".join(lines_for(replace(study("alpha"), sfreq=110.0), CARD))


def test_other_models_name_the_features_that_they_read():
    component = asdict(Column("component 1", "component", ("F7", "O1"), None, ""))
    component["loadings"] = [FEATURES[0] | {"weight": 0.9}, FEATURES[1] | {"weight": -0.4}]
    rules = {"features": [*FEATURES, component], "rules": [{"conditions": [{"feature": k} for k in (0, 1, 1, 9)]}]}
    assert "is read by gamma on O1; component 1. " in lines_for(study("mains"), rules)[0]
    assert "No feature of the model reads it" in lines_for(study("eyes"), rules)[0]


def test_few_groups_clear_nothing():
    assert "too few groups to tell from luck: mains hum 100.0%" in " ".join(lines_for(study("mains", subjects=4), CARD))


def test_the_advice_of_a_stored_audit_is_not_repeated():
    stored = json.loads((STORED.parent / "bank_cap" / "run" / "metrics.json").read_text("utf-8"))
    stored["audit"]["offset"] |= {"flagged": True, "options": ["preprocess.resample=90"]}
    text = " ".join(audit_lines(stored))
    assert "overwrite=true" in text
    assert "resample" not in text
