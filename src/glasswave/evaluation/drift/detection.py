"""Testing a recording's profile for each cause, and its features against their training ranges."""

from typing import NamedTuple

import numpy as np

from glasswave.evaluation.drift.causes import CAUSES, TOP_HZ, Cause
from glasswave.evaluation.drift.profile import BANDS_HZ, MAX_SEGMENTS, N_COLUMNS, SHAPE, empty_bands, segment_profiles
from glasswave.evaluation.drift.training_profiles import TrainingProfiles

# The training range leaves out this share of the profiles at each end, so that a few faulty files do not stretch it.
TRIMMED = 0.01
# It is then widened by MARGIN_DB + FEW_PEOPLE_DB / people + FEW_PEOPLE_SD · sd / √people.
MARGIN_DB = 1.0
FEW_PEOPLE_DB = 18.0
FEW_PEOPLE_SD = 2.0
# The median of a short recording is uncertain. So many standard errors are allowed for that.
STANDARD_ERRORS = 3.5
# Added to each column's variance, in dB², so that no weights rest on a chance agreement between columns.
RIDGE = 0.5
# A feature's range is widened by this share of its width, and by FEW_PEOPLE_SHARE / people².
MARGIN_SHARE = 0.02
FEW_PEOPLE_SHARE = 2.0

_ABOVE_TOP = np.r_[np.zeros(SHAPE.start, bool), BANDS_HZ[:, 0] >= TOP_HZ]


class Finding(NamedTuple):
    """A cause whose size lies outside the training range.

    `decibels` is its size against the usual training recording, and `strength` that in standard deviations. If it is
    `plain`, the cause's clearest column lies outside its range too, whatever the other columns hold.
    """

    cause: Cause
    decibels: float
    strength: float
    plain: bool


def findings(training: TrainingProfiles, windows: np.ndarray, sfreq: float) -> list[Finding]:
    """Return the causes that show in `(windows, channels, samples)` of one recording, the strongest first."""
    segments = segment_profiles(windows, sfreq)
    measured = np.isfinite(segments).all(0) & np.isfinite(training.medians).all(0)
    causes = [cause for cause in CAUSES if measured[cause.columns].any()]
    if not causes:
        return []
    medians = np.where(measured, training.medians, 0)
    segments = np.where(measured, segments, 0)
    covariance = _covariance(medians, training.n_groups)

    # A band that is empty in training can lose nothing, so it serves only a cause that shows nowhere else.
    filled = measured & ~empty_bands(np.median(training.medians, 0))
    usable = [filled if filled[cause.columns].any() else measured for cause in causes]

    # Each cause is measured twice: by its best weights, and by its clearest column alone.
    best_weights = np.zeros((len(causes), N_COLUMNS))
    single_column = np.zeros_like(best_weights)
    for row, (cause, columns) in enumerate(zip(causes, usable, strict=True)):
        best_weights[row] = _weights(cause, covariance, columns)
        usable_columns = cause.columns[columns[cause.columns]]
        single_column[row, usable_columns[0]] = 1
    outside = _outside(training, medians, segments, best_weights, len(windows), MARGIN_DB)
    plain = _outside(training, medians, segments, single_column, len(windows), 2 * MARGIN_DB)

    departure = np.median(segments, 0) - np.median(medians, 0)
    column_signature = (single_column * [cause.signature for cause in causes]).sum(1)
    size = best_weights @ departure  # (causes,)
    decibels = np.where(plain, single_column @ departure, column_signature * size)
    variance = ((best_weights @ covariance) * best_weights).sum(1)
    strength = np.abs(size) / np.sqrt(variance)
    found = [Finding(causes[k], decibels[k], strength[k], plain[k]) for k in np.flatnonzero(outside | plain)]
    return sorted(found, key=lambda finding: -finding.strength)


def _covariance(medians: np.ndarray, n_groups: int) -> np.ndarray:
    """Return the covariance between profiles. With few people, its correlations are trusted less."""
    covariance = np.cov(medians, rowvar=False, ddof=0)
    return covariance + np.diag(RIDGE + 2 * covariance.diagonal() / n_groups)


def _weights(cause: Cause, covariance: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return the weights that estimate the cause's size with the least variance between people.

    This is generalised least squares: w = C⁻¹s / sᵀC⁻¹s for the covariance C and the signature s.
    """
    used = columns & (~_ABOVE_TOP | (cause.signature > 0))
    weights = np.zeros(N_COLUMNS)
    weights[used] = np.linalg.solve(covariance[used][:, used], cause.signature[used])
    return weights / (weights @ cause.signature)


def _outside(
    training: TrainingProfiles,
    medians: np.ndarray,
    segments: np.ndarray,
    weights: np.ndarray,
    n_windows: int,
    margin_db: float,
) -> np.ndarray:
    """Return, for each row of `weights`, whether the weighted segments lie outside the widened training range."""
    usual = np.sort(medians @ weights.T, 0)
    trimmed = int(TRIMMED * len(usual))
    people = training.n_groups
    between = margin_db + FEW_PEOPLE_DB / people + FEW_PEOPLE_SD * usual.std(0) / np.sqrt(people)
    within_variance = ((weights @ np.nan_to_num(training.scatter)) * weights).sum(1).clip(0)
    margin = np.hypot(between, STANDARD_ERRORS * np.sqrt(within_variance / min(n_windows, MAX_SEGMENTS)))
    # Weighted first: in a recording of several states, the columns' medians could come from different ones.
    size = np.median(segments @ weights.T, 0)
    return (size < usual[trimmed] - margin) | (size > usual[-1 - trimmed] + margin)


def stray_features(ranges: np.ndarray, values: np.ndarray, n_groups: int) -> np.ndarray:
    """Return which features have their median outside the widened `(2, features)` range of the training windows."""
    edges_and_median = np.vstack([ranges, np.median(values, 0)]).astype(float)
    # Powers and ratios span decades, so what is always positive is compared by its logarithm.
    logarithms = np.log(edges_and_median.clip(np.finfo(np.float32).tiny))
    low, high, median = np.where(ranges[0] > 0, logarithms, edges_and_median)
    # Another machine rounds otherwise, which must not put a constant feature outside its range.
    rounding = 1e-4 * np.maximum(1, np.abs(high))
    margin = (MARGIN_SHARE + FEW_PEOPLE_SHARE / n_groups**2) * (high - low) + rounding
    return (median < low - margin) | (median > high + margin)
