"""Adds pickles, made on simulated EEG by the installed Glasswave, to a folder of tests/pickles.

    python scripts/store_pickles.py tests/pickles/NAME

Pickles that are there already stay as they are.
"""

import pickle
import sys
from pathlib import Path

import numpy as np
import torch

from glasswave import EEGClassifier
from glasswave.config import choices
from glasswave.features import DWT, Welch

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.planted import between_rhythms

CHANNELS = ["C3", "C4"]
SFREQ = 128
# Between them, the estimators hold every kind of feature module and stage.
SETTINGS = {
    "mlp": ("dwt_coeffs", {"features.max_features": 30}),
    "rbf": ("four_bands", {"features.learnable": True}),
    "ltfc": (None, {"features.learnable": True, "features.select": 8}),
    "gmdh": ("band_power", {}),
    "knn": ("six_bands", {}),
    "ofdt": (None, {"features.nperseg": 32, "features.pca": 4}),
    "rule_net": (None, {"model.max_rules": 6}),
    "rough_rules": (None, {"model.max_rules": 20}),
}
# Their filters move, as their classes differ in a rhythm that the standard bands hide.
LEARNED = {"scorecard-learned": "band_power", "sradial-learned": "dwt_stats"}
TRANSFORMS = {
    "DWT": lambda: DWT("db2", 3),
    "DWT_learnable": lambda: DWT("db3", 2, learnable=True),
    "Welch": lambda: Welch(SFREQ, 64),
}


def simulated(each: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Noise with a weak rhythm for each class, so that the probabilities are not all 0 or 1."""
    rng, labels = np.random.default_rng(seed), np.tile(np.arange(3), each)
    phase = 2 * np.pi * np.array([3, 6, 11])[labels, None, None] * np.arange(256) / SFREQ
    x = rng.uniform(0, 12, (len(labels), 1, 1)) * np.sin(phase) + rng.normal(0, 10, (len(labels), 2, 256))
    return x.astype(np.float16).astype(np.float32), np.array(["delta", "theta", "alpha"])[labels]


def hidden(count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    x, labels, _ = between_rhythms(count, seed, sfreq=SFREQ)
    return x.astype(np.float16).astype(np.float32), np.array(["without", "with"])[labels]


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name in [*choices("model"), *LEARNED, *TRANSFORMS]:
        if (folder / f"{name}.pkl").exists():
            continue
        (x, y), (unseen, _) = (hidden(200, 0), hidden(6, 1)) if name in LEARNED else (simulated(24, 0), simulated(2, 1))
        if name in TRANSFORMS:
            stored = TRANSFORMS[name]()
            output = stored(torch.from_numpy(unseen))
            expected = {"output": (torch.cat(output, -1) if isinstance(output, list) else output).detach().numpy()}
        else:
            features, options = SETTINGS.get(name, (None, {}))
            if name in LEARNED:
                features, options = LEARNED[name], {"features.learnable": True}
            model = name.removesuffix("-learned")
            stored = EEGClassifier(
                model, features=features, sfreq=SFREQ, channels=CHANNELS, options={"trainer.max_epochs": 3} | options
            ).fit(x, y, np.arange(len(y)) // 12)
            expected = {"output": stored.predict_proba(unseen), "text": stored.explain()}
        (folder / f"{name}.pkl").write_bytes(pickle.dumps(stored))
        np.savez_compressed(folder / f"{name}.npz", x=unseen.astype(np.float16), **expected)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
