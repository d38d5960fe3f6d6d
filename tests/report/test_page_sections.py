"""The report's preprocessing steps, table of contents, spectra and confusion matrices."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from sklearn.metrics import confusion_matrix

from glasswave.data.cues import Cues
from glasswave.data.preprocessing import Preprocessing
from glasswave.data.windows import WindowSet
from glasswave.evaluation.metrics import scores
from glasswave.report.html import spectra
from glasswave.report.html.card_page.signal_steps import signal_steps
from glasswave.report.html.confusion import own_confusion, pooled_matrices
from glasswave.report.html.contents import with_contents
from glasswave.report.html.templating import template

CHANNELS = ("C3", "Cz", "C4")


def windows_of(x, labels, groups, **fields):
    start_s = np.zeros(len(x))
    return WindowSet(
        x.astype(np.float32), labels, groups, groups, start_s, ["a", "b"], CHANNELS, 128, "subject", "test", **fields
    )


def steps_of(preprocessing, **fields):
    resolved = preprocessing.resolve(CHANNELS, 128)
    windows = windows_of(np.zeros((2, 3, 128)), np.arange(2), np.arange(2), preprocessing=resolved, **fields)
    return resolved, {step.title: step.text for step in signal_steps(windows)}


@pytest.mark.parametrize(
    "settings",
    [
        {"bandpass": (0.5, 30), "notch": [50, 60], "reference": "average"},
        {"bandpass": (12, None), "reference": ["C3", "C4"]},
        {"bandpass": (None, 60), "notch": 63.5, "reference": "average"},
    ],
)
def test_the_preprocessing_can_be_repeated_from_its_text(settings):
    preprocessing, steps = steps_of(Preprocessing(**settings))
    raw = np.random.default_rng(0).normal(0, 20, (3, 4000))
    reference = re.search("The mean of the channels (.*) is subtracted", steps["Reference"])[1].split(", ")
    x = raw - raw[[CHANNELS.index(name) for name in reference]].mean(0)
    fs = float(re.search(r"fs=(\d+)", steps["Filters"])[1])

    def convolved(kernel):
        if kernel == "a unit impulse":
            return x
        taps, cutoff = re.fullmatch(r"firwin\((\d+), ([\d.]+)\)", kernel).groups()
        return signal.fftconvolve(x, signal.firwin(int(taps), float(cutoff), fs=fs)[None], "same")

    for less, kernels in re.findall(r"(the signal less its )?convolution with (.*?)\. ", steps["Filters"]):
        first, *others = map(convolved, kernels.split(" − "))
        x = x - (first - sum(others)) if less else first
    expected = preprocessing.apply_to_segments(raw[None], 128)[0]
    np.testing.assert_allclose(x[:, 1500:-1500], expected[:, 1500:-1500], atol=1e-3)


def test_the_steps_name_the_reference_the_resampling_and_the_cue():
    _, plain = steps_of(Preprocessing(), rates=[128])
    assert list(plain) == ["Reference", "Filters", "Window"]
    assert plain["Reference"].startswith("As recorded")
    assert plain["Filters"].startswith("None")
    _, steps = steps_of(Preprocessing(resample=128, reference="Cz"), rates=[128, 200], cues=Cues(tmin=-0.1))
    assert steps["Reference"].startswith("Channel Cz is subtracted")
    assert steps["Resampling"].startswith("To 128 Hz, from 200 Hz by the factor 16/25.")
    assert "starts 0.1 s before its cue" in steps["Window"]


def test_the_contents_follow_from_the_headings():
    page = with_contents('<!-- contents --><h2>&lt;i&gt; \\1</h2><h3>No</h3><h2 class="x" id="own">B <b>c</b></h2>')
    assert re.findall(r'<a href="#(.*?)">(.*?)</a>', page) == [("section-1", "&lt;i&gt; \\1"), ("own", "B c")]
    assert re.findall(r'<h2.*? id="(.*?)"', page) == ["section-1", "own"]


def test_a_class_spectrum_has_the_quartiles_over_its_subjects():
    rng = np.random.default_rng(0)
    groups = np.repeat(np.arange(10), [20, 2, 3, 4, 5] * 2)
    labels = groups // 5
    x = rng.normal(0, 1, (len(groups), 3, 512)) * (1 + groups[:, None, None])
    hz, drawn, unit = spectra.class_spectra(windows_of(x, labels, groups))
    scipy_hz, density = signal.welch(x, 128, nperseg=256)
    decibels = 10 * np.log10(np.median(density, 1))[:, 1:]
    by_subject = np.array([np.median(decibels[groups == group], 0) for group in range(10)]).reshape(2, 5, -1)
    assert (unit, [spectrum.n_units for spectrum in drawn]) == ("subject", [5, 5])
    np.testing.assert_allclose(hz, scipy_hz[1:])
    for spectrum, subjects in zip(drawn, by_subject, strict=True):
        np.testing.assert_allclose(spectrum.quartiles, np.percentile(subjects, [25, 50, 75], 0), atol=1e-3)


def test_the_spectra_read_a_bounded_sample(monkeypatch):
    class Counting(np.ndarray):
        def __getitem__(self, rows):
            read.extend(rows)
            return np.asarray(self)[rows]

    read = []
    monkeypatch.setattr(spectra, "MAX_SAMPLES", 200 * 3 * 32)
    rows = np.arange(5000)
    windows = windows_of(np.ones((5000, 3, 32)), rows % 2, rows // 10)
    drawn = spectra.draw_spectra(replace(windows, x=windows.x.view(Counting)))
    assert 100 <= len(read) <= 200
    assert max(read) > 4900
    assert "nan" not in str(drawn)  # The signal is flat.


def test_a_lines_band_is_marked_under_the_peak_that_lies_in_it():
    rows = np.arange(12)
    x = np.random.default_rng(0).normal(0, 1, (12, 3, 512)) + 20 * np.sin(2 * np.pi * 10 * np.arange(512) / 128)
    drawn = spectra.draw_spectra(windows_of(x, rows % 2, rows // 2), [(4, [(8, 12), (50, 60)])])
    x, y = np.array(re.findall(r"-?[\d.]+", drawn.plots[0][0].median), float).reshape(-1, 2).cumsum(0).T
    alpha, gamma = np.array(re.findall(r"M([\d.]+) \d+H([\d.]+)", drawn.bands), float)
    ticks = {label.text: label.x for label in drawn.labels if label.anchor == "middle"}
    assert x[y.argmin()] == pytest.approx(alpha.mean(), abs=0.2) == ticks["10"]
    assert gamma.tolist() == [ticks["50"], ticks["60"]]


def counts_in(matrix):
    return [[count for count, _ in cells] for _, cells in matrix.rows]


def test_where_subjects_have_one_label_a_matrix_counts_them():
    groups = np.repeat(np.arange(5), 4)
    labels = np.array([0, 0, 1, 1, 1])
    verdicts = np.array([0, 1, 1, 1, -1])
    by_subject = scores(labels, verdicts, np.arange(5), ["a", "b"])
    by_window = scores(labels[groups], labels[groups], groups, ["a", "b"])
    metrics = {"window": by_window, "recording": by_subject, "subject": by_subject}
    windows, subjects = pooled_matrices(metrics, ["a", "b"])
    assert counts_in(windows) == [[8, 0], [0, 12]]
    assert counts_in(subjects) == [[1, 1, 0], [0, 2, 1]]
    assert "subjects" in subjects.caption
    assert own_confusion(groups, labels[groups], verdicts[groups], ["a", "b"]) is None


def test_each_of_500_subjects_has_its_own_matrix_and_the_worst_are_in_view():
    rng = np.random.default_rng(0)
    groups = np.repeat([f"<i>{number}" for number in range(500)], 20)
    labels, predicted = rng.integers(0, 3, (2, len(groups)))
    own = own_confusion(groups, labels, predicted, ["a", "<i>b", "c"])
    accuracies = [np.trace(counts_in(matrix)) for matrix in own.matrices]
    assert accuracies == sorted(accuracies)
    for matrix in own.matrices[::100]:
        rows = groups == matrix.caption.partition(":")[0]
        assert counts_in(matrix) == confusion_matrix(labels[rows], predicted[rows]).tolist()
    page = str(template("confusion.html").module.own_confusion(own, "subject"))
    assert [part.count("<table>") for part in page.split("<details>")] == [12, 488]
    assert "<i>" not in page


def test_of_many_classes_the_commonest_errors_are_listed():
    labels = np.array([0, 0, 0, 5, 5, 7, 1, 2])
    predicted = np.array([3, 3, 0, -1, 5, 7, 1, 2])
    own = own_confusion(np.array(["p"] * 6 + ["q"] * 2), labels, predicted, list("abcdefghij"))
    assert own.errors == [["p", "a → d (2 of 3); f → (abstained) (1 of 2)"], ["q", "none"]]
