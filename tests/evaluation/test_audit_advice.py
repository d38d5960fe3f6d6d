"""Pasting the audit's advice takes the nuisance from every feature, and the next audit still sees it."""

import shlex
from dataclasses import asdict, replace

import numpy as np
import pytest
import torch
from support.confounds import PLANTED, study
from support.making import config_of

from glasswave.cli.hydra_support.overrides import prepared
from glasswave.evaluation.audit.nuisances import audit_metrics
from glasswave.evaluation.audit.suspects import AuditedModel
from glasswave.evaluation.splits import Protocol
from glasswave.features.chain import build_features
from glasswave.report.text.audit import OPTION_INDENT, audit_lines

CLEAN = study("nothing", subjects=16, each=4)
HISS = np.fft.irfft(np.fft.rfft(np.random.default_rng(0).normal(size=CLEAN.x.shape)) * (np.arange(65) > 35))
CONFOUNDS = PLANTED | {"noise_floor": 9 * HISS}


def with_confounds(*names):
    planted = sum(CLEAN.labels[:, None, None] * CONFOUNDS[name] for name in names)
    return replace(CLEAN, x=(CLEAN.x + planted).astype(np.float32))


def audit_of_all_features(windows, words):
    """Audit a card that has a line for every feature. Returns the metrics, and what the confound adds to each line."""
    section = config_of(*(prepared(word, sweep=False) for word in words))["features"]
    extractor = build_features(section, windows.layout).extractor
    columns = extractor.columns()
    card = {"lines": [{"feature": index} for index in range(len(columns))]}
    model = AuditedModel({"card": card, "features": [asdict(column) for column in columns]}, columns, section)
    metrics = audit_metrics(windows, Protocol("grouped", 4, 0).splits(windows), model, 0)
    clean, confounded = (extractor(torch.from_numpy(x[windows.labels == 1])) for x in (CLEAN.x, windows.x))
    shift = (confounded - clean).abs().median(0).values / clean.std(0).clamp_min(1e-6)
    return metrics | {"size": {"lines": len(columns)}}, shift


def pasted(metrics):
    return shlex.split([line for line in audit_lines(metrics) if line.startswith(OPTION_INDENT)][-1])


@pytest.mark.parametrize(
    ("planted", "own"),
    [
        (["mains"], ["features=dwt_stats"]),
        (["noise_floor"], ["features=clinical_plus"]),
        (["noise_floor"], ["features=band_power"]),
        (["offset"], ["features=dwt_stats"]),
        (["eyes"], ["features=clinical_plus", "features.exclude=['(13–20 Hz)',roughness]"]),
        (["mains", "noise_floor", "offset", "eyes"], ["features=dwt_stats"]),
    ],
)
@pytest.mark.slow
def test_following_the_advice_removes_the_lines_and_keeps_the_flag(planted, own):
    windows = with_confounds(*planted)
    before, shift_before = audit_of_all_features(windows, own)
    assert all(before["audit"][name]["flagged"] and before["audit"][name]["lines"] for name in planted)
    assert shift_before.max() > 1

    after, shift_after = audit_of_all_features(windows, [*own, *pasted(before)])
    assert all(after["audit"][name]["flagged"] and not after["audit"][name]["lines"] for name in planted)
    assert shift_after.max() < 0.3
    text = audit_lines(after)
    assert sum("It is in the recordings, but no line reads" in line for line in text) >= len(planted)
    assert not any(line.startswith(OPTION_INDENT) for line in text)


def test_the_advice_keeps_the_runs_own_exclusions():
    own = ["features=dwt_stats", "features.exclude=['(8–16 Hz)','std of D1']"]
    metrics, _ = audit_of_all_features(with_confounds("offset"), own)
    texts = config_of(*own, *pasted(metrics))["features"]["exclude"]
    assert texts[:2] == ["(8–16 Hz)", "std of D1"]
    assert len(texts) == 5
