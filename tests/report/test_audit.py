"""The audit's sentences."""

from support.confounds import audited, study

from glasswave.report.text.audit import CAVEAT, audit_lines


def feature(name, measure, channels, band):
    return {"name": name, "measure": measure, "channels": channels, "band_hz": band, "loadings": []}


FEATURES = [
    feature("alpha on F7", "power", ["F7"], [8, 13]),
    feature("gamma on O1", "power", ["O1"], [45, 55]),
    feature("F7 minus F8", "left minus right", ["F7", "F8"], None),
    feature("mean of A4 on O1", "mean", ["O1"], [0, 4]),
    feature("unused gamma", "power", ["F8"], [45, 55]),
]
CARD = {"features": FEATURES, "card": {"lines": [{"feature": index} for index in (2, 0, 1, 3)]}}


def lines_for(planted, description, **options):
    return audit_lines({"audit": audited(study(planted, **options), description)})


def test_a_run_without_an_audit_has_no_lines():
    assert audit_lines({}) == audit_lines({"audit": {}}) == []


def test_a_flag_gives_the_finding_the_lines_and_the_option():
    flag, rest, caveat = lines_for("mains", CARD)
    assert flag.startswith("Audit: mains hum alone scores 100.0%, where chance is 50.0%")
    assert flag.endswith("it goes with line 3, gamma on O1. 'preprocess.notch=[50]' removes the hum.")
    assert rest.startswith("Audit, not flagged: the noise floor")
    assert caveat == CAVEAT


def test_each_nuisance_goes_with_its_own_lines():
    assert "goes with line 1, F7 minus F8. " in lines_for("eyes", CARD)[0]
    assert "goes with line 4, mean of A4 on O1. " in lines_for("offset", CARD)[0]


def test_other_models_name_the_features_that_they_read():
    component = feature("component 1", "component", ["F7", "O1"], None)
    component["loadings"] = [FEATURES[0] | {"weight": 0.1}, FEATURES[1] | {"weight": -0.9}]
    rules = {"features": [*FEATURES, component], "rules": [{"conditions": [{"feature": k} for k in (0, 1, 1, 5)]}]}
    assert "In the model it goes with gamma on O1, component 1. " in lines_for("mains", rules)[0]
    assert "Nothing in the model measures it directly." in lines_for("eyes", rules)[0]


def test_few_groups_clear_nothing():
    assert "too few groups to tell from luck: mains hum 100.0%" in " ".join(lines_for("mains", CARD, subjects=4))
