"""The classifiers that Glasswave is measured against. Each fits training windows and labels the test windows."""

import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from scipy import signal
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import LogisticRegression, RidgeClassifierCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.class_weight import compute_class_weight, compute_sample_weight

EEGNET_EPOCHS = 30
EEGNET_BATCH = 32
TOP_HZ = 45
FILTER_BANK_HZ = [(0.5, 2), (2, 4), (4, 8), (8, 10), (10, 13), (13, 20), (20, 30), (30, TOP_HZ)]
EBM_FEATURES = 50
FASTERRISK_FEATURES = 200

Peer = Callable[[np.ndarray, np.ndarray, np.ndarray, int, str], np.ndarray]
View = Callable[[np.ndarray, float], np.ndarray]


def raw(x: np.ndarray, sfreq: float) -> np.ndarray:
    return x


def in_band(x: np.ndarray, sfreq: float) -> np.ndarray:
    """Each window without its mean and without anything above 45 Hz."""
    hz = np.fft.rfftfreq(x.shape[2], 1 / sfreq)
    return np.fft.irfft(np.fft.rfft(x) * ((hz > 0) & (hz <= TOP_HZ)), x.shape[2]).astype(np.float32)


def band_covariances(x: np.ndarray, sfreq: float) -> np.ndarray:
    """`(windows, bands, channels, channels)`. On one channel these are band powers."""
    from pyriemann.estimation import Covariances

    filters = (signal.butter(4, band, "bandpass", fs=sfreq, output="sos") for band in FILTER_BANK_HZ)
    bands = (signal.sosfiltfilt(sos, x.astype(float), padtype="even", padlen=x.shape[2] - 1) for sos in filters)
    return np.stack([Covariances("oas").transform(band) for band in bands], axis=1)


def minirocket(train: np.ndarray, y: np.ndarray, test: np.ndarray, seed: int, device: str) -> np.ndarray:
    return minirocket_scores(train, y, test, seed).argmax(1)


def minirocket_scores(train: np.ndarray, y: np.ndarray, test: np.ndarray, seed: int) -> np.ndarray:
    """The ridge classifier's `(windows, classes)` scores."""
    from aeon.transformations.collection.convolution_based import MiniRocket

    kernels = MiniRocket(random_state=seed, n_jobs=torch.get_num_threads())
    ridge = make_pipeline(
        StandardScaler(with_mean=False), RidgeClassifierCV(np.logspace(-3, 3, 10), class_weight="balanced")
    )
    scores = ridge.fit(kernels.fit_transform(train), y).decision_function(kernels.transform(test))
    return np.column_stack([-scores, scores]) if scores.ndim == 1 else scores


def eegnet(train: np.ndarray, y: np.ndarray, test: np.ndarray, seed: int, device: str) -> np.ndarray:
    from braindecode.models import EEGNet

    torch.manual_seed(seed)
    x, unseen = (torch.from_numpy((part - train.mean()) / train.std()).to(device) for part in (train, test))
    labels = torch.from_numpy(y).to(device)
    weights = x.new_tensor(compute_class_weight("balanced", classes=np.unique(y), y=y))
    network = EEGNet(n_chans=x.shape[1], n_outputs=len(weights), n_times=x.shape[2]).to(device).train()
    optimizer = torch.optim.Adam(network.parameters())
    steps = EEGNET_EPOCHS * -(-len(x) // EEGNET_BATCH)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 1e-2, total_steps=steps)
    for _ in range(EEGNET_EPOCHS):
        for rows in torch.randperm(len(x)).split(EEGNET_BATCH):
            optimizer.zero_grad()
            torch.nn.functional.cross_entropy(network(x[rows]), labels[rows], weights).backward()
            optimizer.step()
            schedule.step()
    with torch.no_grad():
        return torch.cat([network.eval()(part).argmax(1) for part in unseen.split(EEGNET_BATCH)]).cpu().numpy()


def tangent_space(train: np.ndarray, y: np.ndarray, test: np.ndarray, seed: int, device: str) -> np.ndarray:
    """Each band's covariances in the tangent space at their Riemannian mean, and one logistic regression on all."""
    from pyriemann.tangentspace import TangentSpace

    spaces = [TangentSpace().fit(band) for band in train.swapaxes(0, 1)]
    x, unseen = (np.hstack([space.transform(part[:, i]) for i, space in enumerate(spaces)]) for part in (train, test))
    return LogisticRegression(class_weight="balanced", max_iter=1000).fit(x, y).predict(unseen)


def extra_trees(train: np.ndarray, y: np.ndarray, test: np.ndarray, seed: int, device: str) -> np.ndarray:
    """With a few cases in each leaf, or class weights would have no effect."""
    forest = ExtraTreesClassifier(300, min_samples_leaf=2, class_weight="balanced", random_state=seed)
    return forest.fit(train, y).predict(test)


def figs(train: np.ndarray, y: np.ndarray, test: np.ndarray, seed: int, device: str) -> np.ndarray:
    from imodels import FIGSClassifier

    trees = FIGSClassifier(max_rules=20, random_state=seed)
    return trees.fit(train, y, sample_weight=compute_sample_weight("balanced", y)).predict(test)


def _preselect(train: np.ndarray, y: np.ndarray, count: int, seed: int) -> np.ndarray:
    """The columns that a forest finds most important."""
    forest = ExtraTreesClassifier(100, min_samples_leaf=2, class_weight="balanced", random_state=seed)
    return np.argsort(-forest.fit(train, y).feature_importances_)[:count]


def ebm(train: np.ndarray, y: np.ndarray, test: np.ndarray, seed: int, device: str) -> np.ndarray:
    from interpret.glassbox import ExplainableBoostingClassifier

    kept = _preselect(train, y, EBM_FEATURES, seed)
    machine = ExplainableBoostingClassifier(
        interactions=0, outer_bags=2, max_bins=32, learning_rate=0.05, max_rounds=300, n_jobs=1, random_state=seed
    )
    return machine.fit(train[:, kept], y, sample_weight=compute_sample_weight("balanced", y)).predict(test[:, kept])


def fasterrisk(train: np.ndarray, y: np.ndarray, test: np.ndarray, seed: int, device: str) -> np.ndarray:
    """A term compares a feature with one of its deciles. There are no weights, so the smaller class is repeated."""
    rng, kept = np.random.default_rng(seed), _preselect(train, y, FASTERRISK_FEATURES, seed)
    rows = np.concatenate([np.resize(rng.permutation(np.flatnonzero(y == c)), np.bincount(y).max()) for c in (0, 1)])
    cuts = np.quantile(train[rows][:, kept], np.arange(1, 10) / 10, axis=0)
    x, unseen = ((part[:, None, kept] <= cuts).reshape(len(part), -1) for part in (train[rows], test))
    varies, here = x.std(axis=0) > 0, Path(__file__).resolve().parent
    with tempfile.TemporaryDirectory() as folder:
        fold, predicted = Path(folder, "fold.npz"), Path(folder, "predicted.npy")
        np.savez(fold, train=x[:, varies], y=y[rows], test=unseen[:, varies])
        subprocess.run([here.parents[1] / ".venv-risk/bin/python", here / "risk_peer.py", fold, predicted], check=True)
        return np.load(predicted)


# A view reads each window by itself and fits nothing, so it is taken once for all folds.
ON_SIGNAL: dict[str, tuple[View, Peer]] = {
    "MiniRocket": (raw, minirocket),
    "MiniRocket_in_band": (in_band, minirocket),
    "tangent_space": (band_covariances, tangent_space),
}
ON_FEATURES: dict[str, Peer] = {"extra_trees": extra_trees, "FIGS": figs, "EBM": ebm, "FasterRisk": fasterrisk}
TWO_CLASSES_ONLY = {"FasterRisk"}
TIMED: dict[str, Peer] = {"MiniRocket": minirocket, "EEGNet": eegnet}
