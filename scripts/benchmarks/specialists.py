"""The standard method of each paradigm. Each labels the test windows of every fold, and is run only on its own task."""

import re
from collections.abc import Callable

import numpy as np
import peers
from scipy import linalg, signal
from sklearn.base import ClassifierMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from glasswave.data.windows import WindowSet
from glasswave.models.holdout import Split

CCA_BAND_HZ = (6, 45)
HARMONICS = 2
EVOKED_BAND_HZ = (1, 15)
EVOKED_RATE_HZ = 32
MOTOR_BANDS_HZ = [(8, 13), (13, 30)]
SMOOTHING_S = 60


def _band_passed(windows: WindowSet, band_hz: tuple[float, float]) -> np.ndarray:
    x = np.asarray(windows.x[:], float)
    sections = signal.butter(4, band_hz, "bandpass", fs=windows.sfreq, output="sos")
    return signal.sosfiltfilt(sections, x, padtype="even", padlen=x.shape[2] - 1)


def _held_out(classifier: ClassifierMixin, x: np.ndarray, windows: WindowSet, splits: list[Split]) -> np.ndarray:
    return cross_val_predict(classifier, x, windows.labels, cv=splits)


def cca(windows: WindowSet, splits: list[Split], seed: int) -> np.ndarray:
    """Classify the canonical correlations at the frequencies that the classes are named after, such as `13Hz`.

    A logistic regression takes the place of the largest correlation, since a class of rest has no frequency.
    """
    x = _band_passed(windows, CCA_BAND_HZ)
    bases = np.linalg.qr(x.swapaxes(1, 2)).Q  # (windows, samples, channels)
    time = np.arange(x.shape[2]) / windows.sfreq
    correlations = []
    for hz in re.findall(r"([\d.]+)Hz", " ".join(windows.classes)):
        phases = 2 * np.pi * float(hz) * np.outer(time, np.arange(1, HARMONICS + 1))
        reference = linalg.orth(np.hstack([np.sin(phases), np.cos(phases)]))
        correlations.append(np.linalg.svd(reference.T @ bases, compute_uv=False)[:, 0])
    classifier = make_pipeline(StandardScaler(), LogisticRegression(class_weight="balanced"))
    return _held_out(classifier, np.column_stack(correlations), windows, splits)


def shrinkage_lda(windows: WindowSet, splits: list[Split], seed: int) -> np.ndarray:
    """Classify the band-passed, decimated samples by LDA with Ledoit and Wolf's shrinkage."""
    samples = _band_passed(windows, EVOKED_BAND_HZ)[:, :, :: int(windows.sfreq // EVOKED_RATE_HZ)]
    priors = np.full(len(windows.classes), 1 / len(windows.classes))
    classifier = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto", priors=priors)
    return _held_out(classifier, samples.reshape(len(samples), -1), windows, splits)


def recentred_tangent_space(windows: WindowSet, splits: list[Split], seed: int) -> np.ndarray:
    """Classify covariances in the tangent space at their own recording's mean, which needs no labels."""
    from pyriemann.estimation import Covariances
    from pyriemann.tangentspace import TangentSpace

    by_band = []
    for band_hz in MOTOR_BANDS_HZ:
        covariances = Covariances("oas").transform(_band_passed(windows, band_hz))
        n_channels = covariances.shape[1]
        vectors = np.empty((len(covariances), n_channels * (n_channels + 1) // 2))
        for recording in np.unique(windows.recordings):
            own = windows.recordings == recording
            vectors[own] = TangentSpace().fit_transform(covariances[own])
        by_band.append(vectors)
    return _held_out(LogisticRegression(class_weight="balanced", max_iter=1000), np.hstack(by_band), windows, splits)


def smoothed_minirocket(windows: WindowSet, splits: list[Split], seed: int) -> np.ndarray:
    """Average MiniRocket's scores over the labelled windows of the last minute."""
    x = np.asarray(windows.x[:])
    scores = np.empty((len(x), len(windows.classes)))
    for train, test in splits:
        scores[test] = peers.minirocket_scores(x[train], windows.labels[train], x[test], seed)
    predicted = np.empty_like(windows.labels)
    for recording in np.unique(windows.recordings):
        own = np.flatnonzero(windows.recordings == recording)
        age_s = windows.start_s[own, None] - windows.start_s[own]
        predicted[own] = (((age_s >= 0) & (age_s < SMOOTHING_S)) @ scores[own]).argmax(1)
    return predicted


# By name: the task that it is for, and the method.
SPECIALISTS: dict[str, tuple[str, Callable[[WindowSet, list[Split], int], np.ndarray]]] = {
    "CCA": ("ssvep", cca),
    "shrinkage_LDA": ("p300", shrinkage_lda),
    "recentred_tangent_space": ("motor-rhythms", recentred_tangent_space),
    "smoothed_MiniRocket": ("anaesthesia", smoothed_minirocket),
}
