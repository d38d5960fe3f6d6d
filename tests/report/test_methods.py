import pytest
from support.making import config_of

from glasswave.evaluation.splits import LEAKS
from glasswave.report.text import protocol as words
from glasswave.report.text.methods import methods_paragraph
from glasswave.workflows.job import Job


def metrics_of(name="grouped", group="subject", folds=4, tested=4, **preprocessing):
    return {
        "model": "knn",
        "features": "welch",
        "seed": 3,
        "protocol": {
            "name": name,
            "folds": folds,
            "grouped_by": group,
            "leaky": name in LEAKS,
            "warning": LEAKS.get(name),
        },
        "data": {
            "source": "study",
            "classes": ["a", "b"],
            "windows": [30, 10],
            "recordings": 8,
            "groups": 4,
            "channels": ["Cz"],
        }
        | {"sfreq": 128, "window_samples": 256, "preprocessing": preprocessing},
        "groups": dict.fromkeys(range(tested)),
        "window": {"balanced_accuracy": 0.75, "balanced_accuracy_interval": [0.6, 0.9], "coverage": 1.0},
    }


@pytest.fixture(scope="module")
def settings():
    return Job.from_config(config_of()).reported()


@pytest.mark.parametrize(
    ("metrics", "said", "unsaid"),
    [
        (metrics_of(), "stratified 4-fold cross-validation, with all windows of a subject", "Signals were"),
        (metrics_of(group="recording"), "Subjects were not identified", "subject"),
        (metrics_of("fixed", folds=1, tested=1), "set 1 of 4 subjects aside", "fold"),
        (metrics_of("leave_one_out"), "leave-one-subject-out", "stratified"),
        (metrics_of("within_subject", tested=3), "within each of 3 of 4 subjects", "stratified"),
        (metrics_of("one_group"), "tested on all others", "cross-validation"),
        (metrics_of("shuffled_windows"), "overstate", "No step"),
        (metrics_of("shared_copies"), "overstate", "No step"),
        (metrics_of("unsplit", folds=1), "training scores", "fold"),
        (metrics_of(bandpass=[None, 40], reference=["A1", "A2"]), "A1 and A2 and low-pass filtered at 40 Hz", "band-"),
        (metrics_of(resample=128), "resampled to 128 Hz", "FIR"),
        (metrics_of(resample=200, ceiling_hz=80), "a common band below 80 Hz", "notch"),
    ],
)
def test_the_paragraph_says_what_was_done_and_nothing_else(metrics, said, unsaid, settings):
    text = methods_paragraph(metrics, settings)
    assert said in text
    assert unsaid not in text
    assert "40 windows of 2 s from 8 recordings" in text
    assert "75.0% (95% interval 60.0% to 90.0%" in text


def test_within_subject_claims_no_held_out_subjects():
    assert words.tested_on(metrics_of()) == "on held-out subjects"
    assert words.tested_on(metrics_of("within_subject")) == "on held-out data of the same subject"
    assert "do not hold for new subjects" in words.protocol_line(metrics_of("within_subject"))


def test_the_permutation_test_is_told_only_where_it_ran(settings):
    test = {"p_value": 0.05, "permutations": 19, "as_good": 0, "levels": ["subjects"], "null_mean": 0.5}
    metrics = metrics_of() | {"permutation": test}
    assert words.permutation_lines(metrics_of()) == []
    assert "among subjects, 0 of 19 refits" in words.permutation_lines(metrics)[0]
    assert "19 times with the labels permuted among subjects, gave p = 0.05." in methods_paragraph(metrics, settings)
