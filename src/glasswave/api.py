"""Datasets and runs from Python."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch

from glasswave.config import CONF, FIXED_KEYS, packaged, read_yaml
from glasswave.data.loading import load_windows
from glasswave.devices import named_device
from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.stream import Stream
from glasswave.report.text import model_text
from glasswave.runs.format import read_json
from glasswave.runs.store import load_model
from glasswave.workflows.predict import cutter_for, label, table_header, table_rows


@dataclass(frozen=True, repr=False)
class Dataset:
    """Labelled windows, as `load_dataset` returns them."""

    X: np.ndarray
    y: np.ndarray
    groups: np.ndarray
    sfreq: float
    channels: list[str]
    recordings: np.ndarray
    start_s: np.ndarray

    def __repr__(self) -> str:
        classes = listing(
            f"{name}: {count}" for name, count in zip(*np.unique(self.y, return_counts=True), strict=True)
        )
        return f"<Dataset {self.X.shape} at {self.sfreq:g} Hz, {len(set(self.groups))} groups; {classes}>"


def load_dataset(source: str, /, **options: Any) -> Dataset:
    """Load labelled windows from files, as `glasswave train data=SOURCE` does.

    All that is left out is told in a `GlasswaveWarning`.

    Args:
        source: The name of a data source, such as `bids`, `folder`, `annotated`, `manifest`, `table` or `bonn`.
        options: That source's keys, as in `path="study", window_s=4`, and those of `preprocess`, as in `notch=50`.

    Returns:
        An object with `X`, `(windows, channels, samples)` float32 in µV; `y`, each window's class as text; `groups`,
        its subject or else its recording; `recordings` and `start_s`, where it lies; `sfreq`; and `channels`.

    Raises:
        GlasswaveError: With the cause and the remedy, if the data cannot be loaded without guessing.
    """
    config = {"data": packaged("data", source), "preprocess": read_yaml(CONF / "config.yaml")["preprocess"]}
    home = {key: section for section in config.values() for key in section if key not in FIXED_KEYS}
    for key, value in options.items():
        if key not in home:
            raise GlasswaveError(f"data={source} has no option {key}. Choose from: {listing(home, 40)}.")
        home[key][key] = os.fspath(value) if isinstance(value, os.PathLike) else value
    windows = load_windows(config)
    for note in windows.notes:
        warn(note)
    labels, channels = np.array(windows.classes)[windows.labels], list(windows.channels)
    return Dataset(windows.x[:], labels, windows.groups, windows.sfreq, channels, windows.recordings, windows.start_s)


class Run:
    """A finished run, as `load_run` returns it."""

    def __init__(self, folder: Path, device: str | torch.device = "auto") -> None:
        self._folder, self._model = folder, load_model(folder, named_device(device))
        self.metrics = read_json(folder / "metrics.json")

    def __repr__(self) -> str:
        return f"<Run of {self.metrics['model']} on {self.metrics['data']['source']}, in {self._folder}>"

    def explain(self) -> str:
        return model_text(self._model.network.describe(self._model.classes))

    def predict(self, recording: Any, *, sfreq: float | None = None, unit: str | None = None) -> pd.DataFrame:
        stream, model = _stream_of(recording, sfreq, unit), self._model
        rows = table_rows(stream.path, label(model, cutter_for(model, stream)), model)
        table = pd.DataFrame(rows, columns=table_header(model))
        shares = [f"p_{name}" for name in model.classes]
        table[shares] = table[shares].mask(table[shares] == "").astype(float)
        return table.assign(predicted=table["predicted"].mask(table["predicted"] == ""))


def _stream_of(recording: Any, sfreq: float | None, unit: str | None) -> Stream:
    if isinstance(recording, str | os.PathLike):
        return Stream(Path(recording).expanduser(), sfreq, unit)
    from mne.io import BaseRaw

    from glasswave.io.formats.through_mne import from_raw

    if not isinstance(recording, BaseRaw):
        raise GlasswaveError(f"predict takes a file's path or an MNE Raw, not {type(recording).__name__}.")
    name = next(filter(None, recording.filenames), "Raw")
    return Stream(Path(name), sfreq, unit, contents=from_raw(recording, "MNE Raw"))


def load_run(folder: str | os.PathLike[str], *, device: str | torch.device = "auto") -> Run:
    """Open the folder of a finished `glasswave train`. No pickled code is executed.

        run = load_run("runs/first")
        run.metrics                     # the content of metrics.json
        run.explain()                   # the model in words, as in rules.txt
        run.predict("night.edf")        # or an MNE Raw; sfreq= and unit= are for files that state none

    `predict` applies the run's preprocessing, and returns the table of `glasswave predict` as a DataFrame. A window
    without an answer has a missing `predicted`, and a `note` that says why. A stored threshold or smoothing
    changes `predicted`, and leaves the probabilities as the model gave them.

    Args:
        folder: The folder that `glasswave train` printed.
        device: Where `predict` computes: `cpu`, `cuda`, `cuda:N`, `mps`, or `auto` for CUDA where it works.

    Raises:
        GlasswaveError: If the folder holds no finished run or a damaged one, or if the device is unusable.
    """
    return Run(Path(folder).expanduser(), device)
