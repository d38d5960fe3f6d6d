"""Saying how a recording is unlike the training data, why that may be, and which features it affects."""

from weakref import WeakKeyDictionary

import numpy as np

from glasswave.errors import listing
from glasswave.evaluation.drift.causes import TOP_HZ, Cause
from glasswave.evaluation.drift.detection import Finding, findings, stray_features
from glasswave.evaluation.drift.training_profiles import TrainingProfiles
from glasswave.features.base import Column
from glasswave.models.network import Network

MAX_CAUSES = 2
MAX_NAMED = 3
# Of many features, a few always stray. On a card of up to 19 lines, one is more than this share.
MAX_STRAY_SHARE = 0.05
# A filter sets in before the frequency from which its loss is plain to see.
LOW_PASS_REACH_HZ = 5
HIGH_PASS_REACH = 2

# Listing thousands of columns takes longer than the check, and one model judges many files.
_COLUMNS: WeakKeyDictionary[Network, list[Column]] = WeakKeyDictionary()


def doubts(
    network: Network,
    profiles: TrainingProfiles | None,
    ranges: np.ndarray | None,
    n_groups: int,
    windows: np.ndarray,
    sfreq: float,
    values: np.ndarray,
) -> list[str]:
    """Return up to three sentences on how the windows are unlike the training data, or none.

    Args:
        network: The fitted model.
        profiles: The profiles of the training recordings, if they were stored.
        ranges: `(2, features)`, the extremes of the training windows, if they were stored.
        n_groups: The number of people in the training data.
        windows: `(windows, channels, samples)`, sound and preprocessed.
        sfreq: Their sampling rate.
        values: `(windows, features)`, valid in the columns that the model reads.
    """
    if not len(windows):
        return []
    features_read = network.head.features_read()
    read = np.arange(values.shape[1]) if features_read is None else np.unique(features_read.cpu().numpy())
    stray = np.zeros(len(read), bool) if ranges is None else stray_features(ranges[:, read], values[:, read], n_groups)
    many_stray = stray.sum() > MAX_STRAY_SHARE * len(read)
    found = [] if profiles is None else findings(profiles, windows, sfreq)
    if not (found or many_stray):
        return []

    if network not in _COLUMNS:
        _COLUMNS[network] = network.features.columns()
    columns = [_COLUMNS[network][index] for index in read]
    found = _worth_reporting(found, columns)
    if not (found or many_stray):
        return []
    sentences = [_described(finding) for finding in found]
    if not found:
        sentences.append("Its features lie outside their range in training: check the filters, gain and reference.")

    affected_by_cause = [any(_affects(finding.cause, column) for finding in found) for column in columns]
    stray_first = np.argsort(~stray, kind="stable")
    affected = [columns[k].name for k in stray_first if stray[k] or affected_by_cause[k]]
    noun = "lines of the card" if "lines" in network.size() else "features that the model reads"
    if affected:
        sentences.append(f"This affects {len(affected)} of the {len(read)} {noun}: {listing(affected, MAX_NAMED)}.")
    else:
        sentences.append(f"None of the {noun} depends on that directly.")
    return sentences


def _worth_reporting(found: list[Finding], columns: list[Column]) -> list[Finding]:
    """Return the strongest finding, and those of other kinds that it does not explain."""
    # Another reference changes the amplitude and the spectrum too, whereas no filter or gain changes the correlation.
    if reference := [finding for finding in found if finding.cause.kind == "reference" and finding.plain]:
        return reference
    low_pass = any(finding.cause.kind == "low-pass" for finding in found)
    by_kind: dict[str, Finding] = {}
    for finding in found:
        band_hz = finding.cause.band_hz
        if band_hz[0] >= TOP_HZ and (low_pass or not any(_reads(column, band_hz) for column in columns)):
            continue
        if finding.plain or not by_kind:
            by_kind.setdefault(finding.cause.kind, finding)
    return list(by_kind.values())[:MAX_CAUSES]


def _reads(column: Column, band_hz: tuple[float, float]) -> bool:
    """Return whether the feature's band overlaps `band_hz`. A feature without a band reads all frequencies."""
    return column.band_hz is None or (column.band_hz[0] < band_hz[1] and column.band_hz[1] > band_hz[0])


def _affects(cause: Cause, column: Column) -> bool:
    """Return whether the cause changes the feature directly."""
    if cause.kind == "gain":
        return "µV" in column.unit or column.measure in ("aperiodic level", "component")
    low_hz, high_hz = cause.band_hz
    if cause.kind == "low-pass":
        return _reads(column, (low_hz - LOW_PASS_REACH_HZ, high_hz))
    if cause.kind == "high-pass":
        # The slow waves are most of the total, by which relative power is divided.
        return column.measure == "relative power" or _reads(column, (low_hz, HIGH_PASS_REACH * high_hz))
    return _reads(column, cause.band_hz)


def _described(finding: Finding) -> str:
    """Return a sentence on what differs from the training data, and on its likely cause."""
    low_hz, high_hz = finding.cause.band_hz
    less = finding.decibels < 0
    power = f"It has up to {abs(finding.decibels):.0f} dB {'less' if less else 'more'} power"
    match finding.cause.kind:
        case "gain":
            factor = float(f"{10 ** (abs(finding.decibels) / 20):.2g}")
            size = f"about {factor:,.10g} times {'smaller' if less else 'larger'}"
            return f"Its amplitude is {size} than in the training data: check the gain and the unit."
        case "reference":
            alike = "less" if less else "more"
            return f"Its channels are {alike} alike than in the training data: it may have another reference."
        case "low-pass":
            where = f"above {low_hz:g} Hz"
            reason = "a low-pass filter" if less else "muscle noise, or a low-pass filter on the training data only"
        case "high-pass":
            where = f"below {high_hz:g} Hz"
            reason = "a high-pass filter" if less else "movement, or a high-pass filter on the training data only"
        case "mains":
            where = f"at {(low_hz + high_hz) / 2:.0f} Hz"
            reason = "a notch or low-pass filter" if less else "mains hum, or a filter on the training data only"
        case "high band":
            where = f"from {low_hz:g} to {high_hz:g} Hz"
            reason = "a low-pass filter or a lower sampling rate" if less else "noise, or another low-pass filter"
    return f"{power} {where} than the training data: the likely cause is {reason}."
