"""Whole jobs, each in a process of its own: training, a day of EEG, and growth with the size of the data."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import edfio
import numpy as np
import peers
from tasks import READABLE, TEN_TWENTY, bonn_overrides, config_of, data_overrides
from timing import Row, duration, median_seconds, seconds, versus

from glasswave.config import choices
from glasswave.data.loading import load_windows
from glasswave.evaluation.cross_validation import evaluate
from glasswave.evaluation.splits import Protocol
from glasswave.training.fit import FitCallback, fit
from glasswave.training.recipe import Recipe

MEASURED = """
import time
def peak(): return int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]) / 1024
{setup}
before, started = peak(), time.perf_counter()
{work}
print(time.perf_counter() - started, peak() - before)
"""


def _glasswave(*words: object) -> None:
    # Where Python may not keep bytecode, every command would compile torch's source anew.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    command = [sys.executable, "-m", "glasswave", *map(str, words)]
    subprocess.run(command, check=True, capture_output=True, env=environment)


def _measured(setup: str, work: str) -> tuple[float, float]:
    """Seconds and MB of peak memory that `work` takes beyond `setup`. Needs Linux."""
    done = subprocess.run(
        [sys.executable, "-c", MEASURED.format(setup=setup, work=work)], check=True, capture_output=True
    )
    time_s, megabytes = map(float, done.stdout.split()[-2:])
    return time_s, megabytes


def training(device: str, bonn: Path | None) -> Iterator[Row]:
    """Ours is the whole command, with imports, the final model and the report. The peers only fit and predict."""
    data = bonn_overrides("AB-CD-E", bonn)
    config = config_of(data)
    windows = load_windows(config)
    splits, x, y = Protocol(**config["protocol"]).splits(windows), windows.x, windows.labels
    theirs = {}
    for name, peer in peers.TIMED.items():
        peer(x[::25], y[::25], x[:2], 0, device)  # Imports, and Numba's compilation.
        theirs[name] = sum(seconds(partial(peer, x[train], y[train], x[test], 0, device)) for train, test in splits)

    def train_seconds(model: str) -> float:
        with tempfile.TemporaryDirectory() as folder:
            options = [f"model={model}", f"trainer.accelerator={device}", "cache=false", f"hydra.run.dir={folder}"]
            return seconds(partial(_glasswave, "train", *data, *options))

    train_seconds(READABLE[0])  # Python's compilation, once after installing.
    for model in READABLE:
        ours = train_seconds(model)
        yield from (versus(f"`train` on Bonn, {model}", ours, name, time_s) for name, time_s in theirs.items())


def folds(device: str, converted: Path | None) -> Iterator[Row]:
    """Features and five fits on MSU against MiniRocket's five, both without imports; the middle of three turns."""
    if converted is None:
        return
    config = config_of([*data_overrides("msu", None, converted), f"trainer.accelerator={device}"])
    windows = load_windows(config)
    recipe = Recipe.from_config(config).resolve(windows)
    splits, x, y = Protocol(**config["protocol"]).splits(windows), windows.x, windows.labels

    def ours() -> None:
        inputs = recipe.inputs(windows, cache=False)
        for split in splits:
            evaluate(fit(recipe, inputs, split[0], FitCallback()), inputs, split)

    def theirs() -> None:
        for train, test in splits:
            peers.minirocket(x[train], y[train], x[test], 0, device)

    mine, rival = median_seconds(ours, theirs, repeats=3, warm_up=1)
    yield versus("Five folds of the scorecard on MSU", mine, "MiniRocket", rival)


def _write_edf(path: Path, duration_s: int, seed: int, echo: float = 0.0) -> None:
    """An `echo` with another delay on each channel gives the noise many small differences."""
    rng = np.random.default_rng(seed)
    noise = (rng.normal(0, 20, 256 * duration_s) for _ in TEN_TWENTY)
    signals = [
        edfio.EdfSignal(row + echo * np.roll(row, delay), 256, label=name, physical_dimension="uV")
        for delay, (name, row) in enumerate(zip(TEN_TWENTY, noise, strict=True), 5)
    ]
    path.parent.mkdir(exist_ok=True)
    edfio.Edf(signals).write(path)


def _fastest(setup: str, work: str) -> tuple[float, float]:
    """The best of a few runs in a row. A virtual machine can take seconds to hand out memory for the first time."""
    return min(_measured(setup, work) for _ in range(5))


def prediction(device: str, bonn: Path | None) -> Iterator[Row]:
    """Models trained on noise with weak differences, so that they grow large."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for seed in range(6):
            _write_edf(folder / "ab"[seed % 2] / f"{seed}.edf", 240, seed, 0.08 * (seed % 2))
        _write_edf(day := folder / "day.edf", 86400, 6)
        readers = {
            "`read_recording`": _fastest("from glasswave import read_recording", f"read_recording({str(day)!r})"),
            "reading with MNE": _fastest(
                "from mne.io import read_raw_edf", f"read_raw_edf({str(day)!r}, preload=True)"
            ),
        }
        # A selection, even of every feature, keeps `predict` from skipping those that the rules do not read.
        for name, options in {
            ", scorecard": ["model.size_tolerance=0"],
            ", rule_net": ["model=rule_net"],
            ", rule_net on every feature": ["model=rule_net", "features.select=[Hz]"],
        }.items():
            data = ["data=folder", f"data.path={folder}", "protocol.folds=2"]
            with tempfile.TemporaryDirectory() as run:
                _glasswave("train", *data, *options, f"hydra.run.dir={run}")
                words = ["predict", run, str(day), "--device", device, "--out", str(folder / "out.csv")]
                ours, megabytes = _fastest(
                    "import glasswave.cli.predict; from glasswave.cli.main import main", f"assert not main({words})"
                )
            work = f"`predict`, 24 h × 19 channels{name} ({megabytes:.0f} MB)"
            yield from (versus(work, ours, reader, time_s) for reader, (time_s, _) in readers.items())


def scaling(device: str, bonn: Path | None) -> Iterator[Row]:
    """One fit on simulated EEG. The memory includes the windows themselves."""
    setup = (
        "from glasswave import EEGClassifier; from glasswave.data.sources.simulated import *\n"
        "def fit(windows):\n"
        "    w = Simulated(subjects=20, windows=windows, window_s=2, seed=0).load(Preprocessing())\n"
        "    options = {{'trainer.accelerator': {device!r}}}\n"
        "    EEGClassifier({model!r}, sfreq=128, options=options).fit(w.x, w.labels, w.groups)"
    )
    for model in choices("model"):
        small, large = (_measured(setup.format(model=model, device=device), f"fit({n})") for n in (25, 250))
        cells = (f"{duration(time_s)}, {megabytes:.0f} MB" for time_s, megabytes in (small, large))
        yield [model, *cells, f"{large[0] / small[0]:.1f}× the time, {large[1] / small[1]:.1f}× the memory"]
