from pathlib import Path

import pytest

from glasswave.data.recognition.named_classes import label_pattern
from glasswave.data.recognition.proposal import Proposal
from glasswave.data.recognition.subjects import with_guessed_subjects
from glasswave.data.recordings.entries import Entry
from glasswave.data.recordings.label_pattern import label_in


def guessed(names):
    entries = [Entry(Path(name), name) for name in names]
    return label_pattern(with_guessed_subjects(Proposal("", "folder", {}, {}), entries))


@pytest.mark.parametrize(
    ("form", "classes"),
    [
        ("subject{letter}-{label}-{take}.csv", ["neutral", "relaxed"]),
        ("Subj_{n}/{label}_{take}.txt.gz", ["eye", "eye_up", "eyebrow", "none"]),
        ("S0{n}_{label}{take}_raw.fif", ["EC", "EO"]),
        ("sub-0{n}_task-{label}_run-{take}_eeg.edf", ["rest", "2back"]),
        ("p{n}/{label}/trial{take}.edf", ["left", "right"]),
        ("{label}_{n}{take}.edf", ["control", "mdd"]),
        ("{label}{n}{take}.edf", ["h", "s"]),
        ("{name} {label} ({take}).edf", ["öga", "vila"]),
        ("P{n}_{label}_2024-01-0{take}.edf", ["eyes open", "eyes closed", "task"]),
        ("p{n}_{label}_{take}.edf", ["W", "N1", "N2"]),
        ("p{n}_{label}_{take}.edf", ["13Hz", "17Hz"]),
        ("p{n}_{label}_{take}.edf", ["cond1", "cond2"]),
    ],
)
def test_the_pattern_gives_each_file_its_class(form, classes):
    truth = {
        form.format(n=n, letter="abc"[n], name=name, label=label, take=take): label
        for n, name in enumerate(["ann", "bob", "eve"])
        for label in classes
        for take in (1, 2)
    }
    pattern = guessed(truth)
    assert {name: label_in(name, pattern) for name in truth} == truth


@pytest.mark.parametrize(
    "form", ["S00{n}R0{take}.edf", "p{n}_run{take}.edf", "p{n}_{side}.edf", "{split}/p{n}.edf", "excerpt{n}{take}.txt"]
)
def test_counters_and_splits_are_no_classes(form):
    names = [
        form.format(n=n, take=take, side="ab"[take], split=("train", "test")[take]) for n in range(4) for take in (0, 1)
    ]
    assert guessed(names) is None
