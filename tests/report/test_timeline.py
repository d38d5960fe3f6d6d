import numpy as np
import pytest
from support.timelines import windows_of

from glasswave.report.plots.figures import data_uri
from glasswave.report.plots.timeline import hypnogram_order, timeline_figures


@pytest.mark.parametrize(
    "top_down",
    [
        ["W", "REM", "N1", "N2", "N3"],
        ["Movement time", *(f"Sleep stage {stage}" for stage in "WR1234")],
        ["Wake|0", "REM sleep|5", "Stage 1 sleep|1", "Stage 2 sleep|2"],
        ["wake", "rem", "light", "deep"],
        ["awake", "asleep"],
    ],
)
def test_stages_are_in_the_conventional_order(top_down):
    classes = sorted(top_down)
    assert [classes[k] for k in hypnogram_order(classes)] == top_down


@pytest.mark.parametrize("classes", [["normal", "seizure"], ["0", "1", "2"], ["S  1", "S  2"], ["L", "R"]])
def test_other_classes_are_no_stages(classes):
    assert hypnogram_order(classes) is None


def test_a_hypnogram_draws_each_window_at_its_stage():
    windows = windows_of([2, 0, 1], ["N2", "REM", "W"], window_s=30)
    [(caption, figure)] = timeline_figures(windows, np.array([2, 0, 1]), np.array([-1, 2, 0]))
    assert caption.startswith("Hypnogram of r0: 66.7%")
    for axes, expected in zip(figure.axes, (["W", "N2", "REM"], ["W", "N2", "no answer"]), strict=True):
        names = [text.get_text() for text in axes.get_yticklabels()]
        points = axes.lines[0].get_xydata()[::3]
        assert [names[int(y)] for y in points[:, 1]] == expected and points[:, 0].tolist() == [0, 30, 60]


def test_the_median_and_the_worst_recording_are_shown():
    windows = windows_of([[0, 1, 1, 0]] * 3, ["$\\bad$", "<b>"])
    figures = timeline_figures(windows, np.arange(12), np.array([0, 1, 1, 0, 1, 0, 0, 0, 0, 1, 0, 0]))
    assert [caption[:21] for caption, _ in figures] == ["Timeline of r2: 75.0%", "Timeline of r1: 25.0%"]
    bars = figures[0][1].axes[1].collections[1].get_paths()
    assert [bar.get_extents().intervalx.tolist() for bar in bars] == [[4, 8]]
    assert data_uri(figures[0][1]).startswith("data:image/svg")


def test_recordings_with_one_label_have_no_timeline():
    assert timeline_figures(windows_of([[0, 0], [1, 1]]), np.arange(4), np.zeros(4, int)) == []
