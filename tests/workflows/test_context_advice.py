"""The context that `check` proposes, and the warning about a baseline of one class."""

from dataclasses import replace

import numpy as np
import pytest
from support.making import config_of
from support.timelines import windows_of

from glasswave.cli.checking.context import print_context_advice
from glasswave.cli.checking.request import Request
from glasswave.data.cues import Cues
from glasswave.evaluation.splits import Protocol
from glasswave.workflows.check import Survey
from glasswave.workflows.context_advice import baseline_doubts, context_advice

PROTOCOL = Protocol(**config_of()["protocol"])
TRIALS = np.tile([0, 1], 10)
STATES = np.repeat([0, 1, 0, 1], 30)
EVENT = np.repeat([0, 1, 0], [80, 8, 30])


def proposed(labels, count=10, background=None, window_s=10, **fields):
    labels = np.tile(labels, (count, 1)) if np.ndim(labels) == 1 else labels
    advice = context_advice(windows_of(labels, window_s=window_s, **fields), PROTOCOL, background)
    return advice and advice.options.overrides()


def test_each_design_gets_its_context():
    assert proposed(TRIALS, cues=Cues()) == "context.baseline=recording"
    assert proposed(STATES) == "context.mean_s=[60,180]"
    assert proposed(EVENT) == "context.baseline=past"
    assert proposed(np.repeat([0, 1], 15), window_s=5, background="normal") == "context.baseline=past"


@pytest.mark.parametrize(("labels", "fields"), [(TRIALS, {"cues": Cues()}), (STATES, {}), (EVENT, {})])
def test_few_subjects_get_none(labels, fields):
    assert proposed(labels, count=5, **fields) is None


@pytest.mark.parametrize("fields", [{}, {"cues": Cues()}])
def test_recordings_of_one_label_get_none(fields):
    assert proposed(np.repeat(np.tile([0, 1], 5)[:, None], 200, 1), **fields) is None


def test_brief_states_and_short_recordings_get_none():
    assert proposed(np.tile([0, 0, 1, 1], 50)) is None
    assert proposed(np.repeat([0, 1], 30)) is None


def test_nothing_is_proposed_that_could_not_train():
    assert proposed(STATES, window_s=45) == "context.mean_s=[180]"
    assert proposed(EVENT, window_s=60) is None
    # All of one class would lack a history.
    assert proposed(np.repeat([1, 0], [4, 100])) is None


def test_a_baseline_of_one_class_is_warned_of():
    by_recording = windows_of(np.repeat([[0], [1], [0], [1]], 5, 1))
    both_states = replace(by_recording, groups=np.repeat(["a", "b"], 10), grouped_by="subject")
    one_state = replace(both_states, groups=np.repeat(["a", "b", "a", "b"], 5))
    assert "use context.baseline=subject" in baseline_doubts(both_states, "recording")[0]
    assert baseline_doubts(both_states, "subject") == []
    assert "Each subject has one label" in baseline_doubts(one_state, "subject")[0]
    assert baseline_doubts(one_state, "recording")[0].endswith("Leave it out.")
    assert baseline_doubts(by_recording, "past") == []
    assert baseline_doubts(windows_of([TRIALS, TRIALS]), "recording") == []


def test_check_prints_words_for_a_shell_unless_the_user_has_chosen(capsys):
    survey = Survey(windows_of(np.tile(STATES, (10, 1)), window_s=10), PROTOCOL)
    print_context_advice(survey, Request.of(["data=manifest"]), None)
    assert capsys.readouterr().out.endswith("\n  'context.mean_s=[60,180]'\n")
    print_context_advice(survey, Request.of(["data=manifest", "context.mean_s=30"]), None)
    assert capsys.readouterr().out == ""
