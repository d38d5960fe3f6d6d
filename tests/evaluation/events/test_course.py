import numpy as np
import pytest
from support.timelines import bursts, decisions_of, windows_of

from glasswave.evaluation.events.postprocessor import EventPostprocessor, smoothed
from glasswave.evaluation.events.scoring import EventScorer
from glasswave.evaluation.events.threshold import for_alarm_rate, for_sensitivity


def test_smoothing_is_the_mean_of_a_recordings_answered_neighbours():
    rng = np.random.default_rng(0)
    decisions, recordings = decisions_of(rng.dirichlet([1, 1, 1], 200)), rng.choice(["a", "b"], 200)
    start_s = rng.permutation(300)[:200] * 2.0
    decisions.predicted[::7] = -1
    answered = decisions.predicted >= 0
    near = (np.abs(start_s[:, None] - start_s) <= 10) & (recordings[:, None] == recordings) & answered
    expected = [decisions.probabilities[row].mean(0) for row in near[answered]]
    np.testing.assert_allclose(smoothed(decisions, recordings, start_s, 20)[answered], expected, atol=1e-8)


def test_below_the_threshold_the_likeliest_other_class_wins_and_no_answer_stays_none():
    decisions = decisions_of([[0.1, 0.7, 0.2], [0.1, 0.8, 0.1], [0.0, 0.9, 0.1], [0.6, 0.3, 0.1]])
    decisions.predicted[2] = -1
    answers = [
        EventPostprocessor("b", t).applied(decisions, list("abc"), np.arange(4.0)).predicted.tolist()
        for t in (0.8, 0.2)
    ]
    assert answers == [[2, 1, -1, 0], [1, 1, -1, 1]]


def noisy(seed):
    rng = np.random.default_rng(seed)
    truth = bursts(rng, 2000, 10, 4)
    shares = (1 / (1 + np.exp(3 - 2 * truth - rng.normal(size=2000)))).round(2)
    scorer = EventScorer(windows_of(truth), np.arange(2000), "seizure")
    return scorer, shares, [(level, scorer.scores(shares >= level)) for level in np.unique(shares)[::-1]]


@pytest.mark.parametrize("seed", range(3))
def test_thresholds_agree_with_trying_every_level(seed):
    scorer, shares, every = noisy(seed)
    for wanted in (0.3, 0.8, 1):
        level = next(level for level, scores in every if scores["sensitivity"] >= wanted)
        assert np.array_equal(shares >= for_sensitivity(scorer, shares, wanted), shares >= level)
    for wanted in (0, 25, 100):
        level = next(level for level, scores in every if scores["false_alarms_per_day"] > wanted)
        assert np.array_equal(shares >= for_alarm_rate(scorer, shares, wanted), shares > level)


def test_a_generous_rate_does_not_leave_the_alarm_always_on():
    scorer, shares, _ = noisy(0)
    assert 0.3 < (shares >= for_alarm_rate(scorer, shares, 1e4)).mean() < 0.51


def test_aims_out_of_reach_get_the_nearest_threshold():
    scorer = EventScorer(windows_of([1, 1, 0], start_s=[0, 500, 1000]), np.arange(3), "seizure")
    assert for_sensitivity(scorer, np.array([-1, 0.6, 0.2]), 1) == pytest.approx(0.4)
    assert for_alarm_rate(scorer, np.array([1, 0.6, 1]), 0) == pytest.approx(0.8)
