import numpy as np
import pytest
from support.cards import AWKWARD, feature, random_card, seizure_card

from glasswave.evaluation.timeline import WindowAnswers
from glasswave.features.base import Layout
from glasswave.models.network import Decisions
from glasswave.report.kinds.base import Finding
from glasswave.report.kinds.card.sheet import Sheet
from glasswave.report.plots.figures import save
from glasswave.report.plots.line_points import FilledCard
from glasswave.report.plots.trace import trace_figure

TIME = np.arange(512) / 128
X = np.stack([30 * np.sin(2 * np.pi * 10 * TIME), -80.0 * (TIME == 1)])
RATIO = {"name": "theta/alpha ratio (4–8 Hz over 8–13 Hz) on C3", "measure": "ratio", "band_hz": [4, 13]}


def drawn(model, values=None, findings=()):
    model["features"] = [{"span_s": None} | column for column in model["features"]]
    shares = np.eye(len(model["classes"]))[:1]
    labelled = WindowAnswers(np.zeros(1), 4, Decisions(shares, shares > 0, np.zeros(1, int)), np.array([""]))
    card = values and FilledCard(Sheet.of(model), values, "card")
    return trace_figure(X, Layout(("C3", "C4"), 128, 512), 0, labelled, model["classes"], findings, "window", card)


def test_a_card_leads_with_its_points_and_marks_its_bands():
    model = seizure_card()
    model["features"][1] |= RATIO
    points, _, eeg, spectrum = drawn(model, [700, 3]).axes
    most, earned = points.containers
    assert (earned.datavalues.tolist(), most.datavalues.tolist()) == ([5, 4], [9, 4])
    assert [(band.get_x(), band.get_width()) for band in spectrum.patches] == [(4, 4), (8, 5)]
    hz, density = spectrum.lines[0].get_data()
    assert hz[density.argmax()] == 10
    assert density.sum() * 0.5 == pytest.approx(30**2 / 2, rel=0.01)
    assert "Line 1, 2" in [text.get_text() for text in eeg.texts]


def test_the_eeg_is_clean_with_negative_up_and_a_true_scale_bar():
    finding = Finding("Rule 1", "fired", [(feature("power") | {"span_s": [0, 1], "band_hz": [4, 8]}, "power > 3")])
    _, eeg, _ = drawn(seizure_card(), findings=[finding]).axes
    *traces, bar = eeg.lines
    assert len(traces) == 2
    on_screen = eeg.transData.transform(traces[1].get_xydata())
    assert TIME[on_screen[:, 1].argmax()] == 1
    assert f"{np.ptp(bar.get_ydata()):g} µV" in [text.get_text() for text in eeg.texts]


def test_many_classes_with_awkward_names_show_the_leading_three(tmp_path):
    figure = drawn(random_card(np.random.default_rng(0), ["_a", "$b$", *AWKWARD[1:3]], 3), [0, 0, 0])
    assert len(figure.axes[0].get_legend().get_texts()) == 3
    save(figure, tmp_path / "a.svg")
