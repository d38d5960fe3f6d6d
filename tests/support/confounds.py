"""Simulated studies with something planted in the second class, for the tests of the audit."""

from dataclasses import replace

import numpy as np

from glasswave.data.windows import WindowSet
from glasswave.evaluation.audit.nuisances import audit_metrics
from glasswave.evaluation.audit.suspects import AuditedModel
from glasswave.evaluation.splits import Protocol

SFREQ, SAMPLES, CHANNELS = 128.0, 128, ("F7", "F8", "O1")
TIME = np.arange(SAMPLES) / SFREQ
PLANTED = {
    "mains": 8 * np.sin(2 * np.pi * 50 * TIME),
    "offset": np.full(SAMPLES, 40.0),
    "eyes": np.outer([15, -15, 0], np.sin(2 * np.pi * TIME)),
    "alpha": 25 * np.sin(2 * np.pi * 10 * TIME),
}


def study(planted, seed=0, level="subject", subjects=16, each=12):
    """Each subject has two recordings, and each of those a hum, noise floor and offset of its own, which drift.

    `level` says what was given a label: a subject, a recording, or a stretch of three windows.
    """
    rng = np.random.default_rng(seed)
    subject, recording, window = np.indices((subjects, 2, each // 2)).reshape(3, -1)
    labels = {"subject": subject, "recording": subject + recording, "stretch": subject + window // 3}[level] % 2
    shape, second = (len(labels), len(CHANNELS), SAMPLES), labels[:, None, None]

    def own():
        value = rng.normal(size=subjects)[subject] + rng.normal(size=(subjects, 2))[subject, recording] / 2
        return (value + rng.normal(size=(subjects, 2, each // 2)).cumsum(2).ravel() / 4)[:, None, None]

    x = rng.normal(size=shape) * 3 * np.exp(own() / 8) * (1 + second * (planted == "noise_floor"))
    x += np.exp(own() / 4) * np.sin(2 * np.pi * 50 * TIME) + 5 * own() + second * PLANTED.get(planted, 0)
    return WindowSet(
        x=x.astype(np.float32),
        labels=labels,
        recordings=np.array([f"s{s}r{r}" for s, r in zip(subject, recording, strict=True)]),
        groups=np.array([f"s{s}" for s in subject]),
        start_s=window.astype(float),
        classes=["a", "b"],
        channels=CHANNELS,
        sfreq=SFREQ,
        grouped_by="subject",
        source="simulated EEG",
    )


def audit_of(windows, model=None, protocol="grouped", seed=0):
    return audit_metrics(windows, Protocol(protocol, 4, seed).splits(windows), model or AuditedModel(), seed)


def audited(windows, description=None, protocol="grouped", seed=0):
    return audit_of(windows, AuditedModel(description or {}), protocol, seed)["audit"]


def flags(findings):
    return {name for name, found in findings.items() if found["flagged"]}


def processed(windows, preprocessing):
    settled = preprocessing.resolve(CHANNELS, SFREQ)
    x = settled.apply_to_segments(windows.x, SFREQ)
    return replace(windows, x=x, sfreq=settled.rate(SFREQ), preprocessing=settled, rates=[SFREQ])
