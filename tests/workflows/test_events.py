from types import SimpleNamespace

import numpy as np
import pytest
from sklearn.metrics import balanced_accuracy_score
from support.timelines import decisions_of, windows_of

from glasswave import GlasswaveError
from glasswave.evaluation.cross_validation import FoldResult
from glasswave.evaluation.events.postprocessor import EventPostprocessor, smoothed
from glasswave.options import call_checked
from glasswave.report.text.events import duration, event_lines
from glasswave.workflows.alarm import choose_alarm
from glasswave.workflows.events import EventOptions, event_metrics, postprocessor_of

TRUTH = np.array([0] * 50 + [1] * 5 + [0] * 95)
WINDOWS = windows_of([TRUTH, TRUTH])
FIRST, SECOND = np.arange(150), np.arange(150, 300)


def fold(rows, shares, alarm=None, smoothing_s=None):
    decisions = decisions_of(shares)
    along = smoothed(decisions, WINDOWS.recordings[rows], WINDOWS.start_s[rows], smoothing_s)
    return FoldResult(rows, decisions, {"alarm": alarm} if alarm else {}, along)


def alarm_of(options, rows, shares, before_refit=None):
    """Each network is just its probabilities."""
    inputs = SimpleNamespace(windows=WINDOWS, decide=lambda network, rows: decisions_of(network))
    searched = (shares if before_refit is None else before_refit) if len(rows) else None
    fit = SimpleNamespace(validation_rows=rows, network=shares, search_network=searched, inputs=inputs)
    return choose_alarm(options, fit)


@pytest.mark.parametrize(
    ("options", "windows", "words"),
    [
        ({"label": "spike"}, WINDOWS, "Choose from: normal, seizure"),
        ({"sensitivity": 90}, WINDOWS, "events.sensitivity=90 is not valid"),
        ({"sensitivity": 0.9, "alarms_per_day": 0}, WINDOWS, "Set one"),
        ({"smoothing_s": 5}, WINDOWS, "at least 8"),
        ({"smoothing_s": 20}, windows_of([[0, 0], [1, 1]]), "each recording here has one"),
        ({"alarms_per_day": 0}, windows_of([0, 1, 0, 1]), "Set events.label"),
    ],
)
def test_options_that_cannot_work_are_refused(options, windows, words):
    with pytest.raises(GlasswaveError, match=words):
        call_checked(EventOptions, "events", options).check(windows)


def test_a_threshold_needs_validation_windows():
    with pytest.raises(GlasswaveError, match=r"trainer\.validation_share"):
        alarm_of(EventOptions(sensitivity=0.9), FIRST[:0], [])


def test_each_fold_is_scored_with_the_threshold_of_its_own_validation():
    options = EventOptions(sensitivity=1)
    low, high = alarm_of(options, SECOND, 0.1 + 0.2 * TRUTH), alarm_of(options, FIRST, 0.5 + 0.4 * TRUTH)
    assert [low["threshold"], high["threshold"]] == pytest.approx([0.2, 0.7])
    folds = [fold(FIRST, 0.25 * TRUTH, low), fold(SECOND, 0.6 * TRUTH, high)]
    metrics = event_metrics(options, WINDOWS, folds) | {"folds": [part.summary for part in folds]}
    lines = event_lines(metrics)
    assert "sensitivity 50.0% (1 of 2), precision 100.0%, F1 66.7%, 0 false alarms a day (0 in 20 min)" in lines[0]
    assert "(0.2 to 0.7)" in lines[1] and "model.pt do not" in lines[2]
    assert postprocessor_of(options, WINDOWS, high) == EventPostprocessor("seizure", high["threshold"])


def test_a_threshold_is_carried_over_to_the_refitted_model():
    held_out = 0.2 + 0.3 * TRUTH
    held_out[[5, 130]] = 0.9
    # The refitted model has another scale, and knows these windows.
    final = 0.45 + 0.1 * TRUTH
    final[[5, 130]] = 0.5
    eager = alarm_of(EventOptions(sensitivity=1), FIRST, final, held_out)
    assert eager["threshold"] == pytest.approx(0.475) and eager["validation"]["found"] == 1
    # Before the refit no threshold was free of false alarms, and one that can never sound is not taken.
    assert alarm_of(EventOptions(alarms_per_day=0), FIRST, final, held_out)["threshold"] == pytest.approx(0.525)


def test_smoothing_is_reported_beside_the_unsmoothed_scores():
    shares = 0.9 * TRUTH
    shares[120] = 0.9
    metrics = event_metrics(
        EventOptions(smoothing_s=12), WINDOWS, [fold(rows, shares, smoothing_s=12) for rows in (FIRST, SECOND)]
    )
    assert (metrics["events"]["false_alarms"], metrics["events"]["unsmoothed"]["false_alarms"]) == (0, 2)
    assert metrics["smoothing"] == {
        "smoothing_s": 12,
        "balanced_accuracy": 1,
        "unsmoothed_balanced_accuracy": pytest.approx(balanced_accuracy_score(TRUTH, shares > 0.5)),
    }
    assert "144 false alarms a day" in event_lines(metrics)[1]


def test_unscored_time_and_an_endless_alarm_are_told():
    rows = np.r_[FIRST[:10], FIRST[40:]]
    text = " ".join(event_lines(event_metrics(EventOptions(), WINDOWS, [fold(rows, np.ones(120))])))
    assert "Another 2 min of these recordings was not scored" in text and "on in 100.0% of the other" in text


def test_recordings_with_one_label_have_no_events():
    windows, options = windows_of([[0, 0], [1, 1]]), EventOptions()
    assert event_metrics(options, windows, [fold(np.arange(4), np.ones(4))]) == {}
    assert postprocessor_of(options, windows, None) is None and event_lines({}) == []


def test_durations_round_into_the_next_unit():
    assert [duration(s) for s in (2.5, 59.99, 90, 3599.9, 30000)] == [
        "2.5 s",
        "1 min",
        "1 min 30 s",
        "1 h",
        "8 h 20 min",
    ]
