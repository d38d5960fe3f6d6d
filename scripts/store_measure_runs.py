"""Stores runs and a pickle that read wavelet and relative measures, made on simulated EEG by the installed Glasswave.

    python scripts/store_measure_runs.py tests/runs/NAME

Each recording has one label. Beside each model lie its probabilities, some feature values and what `predict` printed.
"""

import contextlib
import io
import json
import pickle
import shutil
import sys
import tempfile
from pathlib import Path

import edfio
import numpy as np
import torch

from glasswave import EEGClassifier
from glasswave.cli.main import main
from glasswave.models.network import Network
from glasswave.runs.store import load_model

CHANNELS = ["C3", "C4", "O1"]
CLASSES = ["control", "patient"]
SFREQ = 256
WINDOW_S = 2
WINDOWS = 12
SUBJECTS = 24
KEPT = ("run.json", "model.json", "model.ckpt", "metrics.json", "rules.json", "rules.txt", "seen.npz")
RUNS = {
    "card": [],
    "card_selected": ["features.select=['std of D3','relative power of theta']"],
    "dwt_stats": ["features=dwt_stats"],
    "clinical": ["features=clinical"],
}


def recording(label: int, seed: int) -> np.ndarray:
    """Return `(windows, channels, samples)`. Patients have more 9–15 Hz on O1, and a larger share of theta on C3."""
    rng = np.random.default_rng(seed)
    seconds = np.arange(WINDOW_S * SFREQ) / SFREQ
    x = rng.normal(0, 6, (WINDOWS, len(CHANNELS), len(seconds)))

    def rhythm(low_hz: float, high_hz: float, size: np.ndarray) -> np.ndarray:
        hz = rng.uniform(low_hz, high_hz, (WINDOWS, 1))
        return size * np.sin(2 * np.pi * (hz * seconds + rng.random((WINDOWS, 1))))

    def sizes(median: float, spread: float) -> np.ndarray:
        return median * rng.lognormal(0, spread, (WINDOWS, 1))

    x[:, 2] += rhythm(9, 15, sizes(10 + 7 * label, 0.3)) + rhythm(1, 3, sizes(8, 0.6)) + rhythm(22, 42, sizes(6, 0.6))
    x[:, 0] += rhythm(5, 7, sizes(8 + 5 * label, 0.3)) + rhythm(1, 42, sizes(20, 0))
    x[:, 0] *= sizes(1, 0.7)
    return x.astype(np.float32)


def write_edf(path: Path, windows: np.ndarray) -> None:
    channels = zip(np.concatenate(windows, 1).astype(float), CHANNELS, strict=True)
    signals = [edfio.EdfSignal(x, SFREQ, label=name, physical_dimension="uV") for x, name in channels]
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(signals).write(path)


def printed(*words: object) -> str:
    """Run a command, and return what it prints."""
    with contextlib.redirect_stdout(io.StringIO()) as out:
        if main([str(word) for word in words]):
            raise SystemExit(1)
    return out.getvalue()


@torch.no_grad()
def save_expected(path: Path, network: Network, x: np.ndarray) -> None:
    """Save the probabilities, and the names and values of the features that involve O1."""
    windows = torch.from_numpy(x).float()
    names = np.array([column.name for column in network.features.columns()])
    kept = np.char.find(names, "O1") >= 0
    values = network.features(windows).numpy()[:, kept]
    np.savez_compressed(path, probabilities=network(windows).numpy(), names=names[kept], values=values)


def store(folder: Path) -> None:
    folder.mkdir(parents=True)
    labels = np.arange(SUBJECTS) % 2
    recordings = [recording(label, seed) for seed, label in enumerate(labels)]
    unseen = np.concatenate([recording(label, 100 + label)[:3] for label in (0, 1)]).astype(np.float16)
    np.save(folder / "x.npy", unseen)
    write_edf(folder / "new.edf", recording(1, 102)[:7])

    # Relative paths keep this machine's folders out of what is stored.
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        shutil.copyfile(folder / "new.edf", "new.edf")
        for subject, (label, windows) in enumerate(zip(labels, recordings, strict=True)):
            write_edf(Path("study", CLASSES[label], f"s{subject:02}.edf"), windows)
        data = ["data=folder", "data.path=study", f"data.window_s={WINDOW_S}", "protocol.folds=2"]
        for name, options in RUNS.items():
            printed("train", *data, *options, "model.max_lines=4", f"hydra.run.dir={name}")
            (folder / name).mkdir()
            for file in KEPT:
                shutil.copyfile(Path(name, file), folder / name / file)
            # Without its indentation, the description of all features takes half the room.
            rules = json.loads(Path(name, "rules.json").read_text(encoding="utf-8"))
            (folder / name / "rules.json").write_text(json.dumps(rules) + "\n", encoding="utf-8")
            save_expected(folder / name / "expected.npz", load_model(Path(name)).network, unseen)
            verdict = printed("predict", name, "new.edf", "--out", "predicted.csv")
            (folder / name / "predict.txt").write_text(verdict, encoding="utf-8")
            shutil.move("predicted.csv", folder / name / "predicted.csv")

    subjects = np.repeat(np.arange(SUBJECTS), WINDOWS)
    estimator = EEGClassifier(sfreq=SFREQ, channels=CHANNELS)
    estimator.fit(np.concatenate(recordings), np.array(CLASSES)[labels[subjects]], subjects)
    (folder / "estimator.pkl").write_bytes(pickle.dumps(estimator))
    save_expected(folder / "estimator.npz", estimator.module_, unseen)


if __name__ == "__main__":
    store(Path(sys.argv[1]).resolve())
