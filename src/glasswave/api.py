"""Datasets and runs from Python."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import torch

from glasswave.config import CONF, FIXED_KEYS, did_you_mean, packaged, read_yaml
from glasswave.data.loading import load_windows
from glasswave.data.timed_windows import TimedWindows, of_window_set
from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.stream import Stream
from glasswave.report.text.model import model_text
from glasswave.runs.format import read_json
from glasswave.runs.store import load_model
from glasswave.tensors.devices import named_device
from glasswave.workflows.prediction_files import (
    Input,
    PredictionFiles,
    annotations_of,
    inputs_of,
    summary_header,
    summary_row,
    table_header,
    table_rows,
)
from glasswave.workflows.predictor import PredictOptions, Predictor

if TYPE_CHECKING:
    import mne

PathName = str | os.PathLike[str]


@dataclass(frozen=True, repr=False)
class Dataset:
    """Labelled windows, as `load_dataset` returns them."""

    X: np.ndarray | TimedWindows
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


def load_dataset(source: str, /, *, context: bool = False, **options: Any) -> Dataset:
    """Load labelled windows from files, as `glasswave train data=SOURCE` does.

    All that is left out is told in a `GlasswaveWarning`.

    Args:
        source: The name of a data source, such as `bids`, `folder`, `annotated`, `manifest`, `table` or `bonn`.
        context: Load the windows for an `EEGClassifier` with `context.*` options. They are then those that `glasswave
            train` cuts with context, and `X` is `TimedWindows`, whose context is each whole recording, labelled or not.
            That is read from the files when it is needed, so they must stay in place.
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
            guess = did_you_mean(key, home)
            raise GlasswaveError(f"data={source} has no option {key}.{guess} Choose from: {listing(home, 40)}.")
        home[key][key] = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(context, bool | np.bool_):
        raise GlasswaveError("context must be True or False. Which context is an option of the EEGClassifier.")
    if context:
        # Every kind of context has the same windows.
        config["context"] = {"baseline": "recording"}
    windows = load_windows(config)
    for note in windows.notes:
        warn(note)
    labels = np.array(windows.classes)[windows.labels]
    channels = list(windows.channels)
    X = of_window_set(windows) if context else windows.x[:]
    return Dataset(X, labels, windows.groups, windows.sfreq, channels, windows.recordings, windows.start_s)


class Run:
    """A finished run, as `load_run` returns it.

    Attributes:
        metrics: The content of its `metrics.json`.
    """

    def __init__(self, folder: Path, device: str | torch.device = "auto") -> None:
        self._folder = folder
        self._model = load_model(folder, named_device(device))
        self.metrics = read_json(folder / "metrics.json")

    def __repr__(self) -> str:
        return f"<Run of {self.metrics['model']} on {self.metrics['data']['source']}, in {self._folder}>"

    def explain(self) -> str:
        """Return the model in words, as in `rules.txt`."""
        return model_text(self._model.describe())

    def predict(
        self,
        recording: Any,
        *,
        sfreq: float | None = None,
        unit: str | None = None,
        cues: str | Sequence[str] | None = None,
        continuous: bool = False,
        channel: Mapping[str, str] | None = None,
        baseline: Any = None,
        out: PathName | None = None,
        summary: PathName | None = None,
        events: PathName | None = None,
        annotations: PathName | None = None,
    ) -> pd.DataFrame:
        """Return the table of `glasswave predict`, whose options these are, for a path, an MNE Raw or MNE Epochs."""
        predictor = self._predictor(recording, sfreq, unit, cues, continuous, channel, baseline)
        source = _source_of(recording, sfreq, unit)
        inputs = inputs_of([source]) if isinstance(source, Path) else [Input(source.path)]
        named = {"out": out, "summary": summary, "events": events, "annotations": annotations}
        wanted = {name: Path(path).expanduser() for name, path in named.items() if path is not None}
        rows: list[list[Any]] = []
        verdicts = []
        with PredictionFiles(predictor, inputs, **wanted) as files:
            for number, (path, _) in enumerate(inputs):
                prediction = predictor.predict(path if isinstance(source, Path) else source)
                rows += table_rows(prediction, predictor)
                verdicts.append(dict(zip(summary_header(predictor), summary_row(prediction, predictor), strict=True)))
                files.write(number, prediction)
        table = pd.DataFrame(rows, columns=table_header(predictor))
        table.attrs["summary"] = verdicts
        shares = [f"p_{name}" for name in self._model.classes]
        table[shares] = table[shares].mask(table[shares] == "").astype(float)
        return table.assign(predicted=table["predicted"].mask(table["predicted"] == ""))

    def annotations(
        self,
        recording: Any,
        *,
        sfreq: float | None = None,
        unit: str | None = None,
        cues: str | Sequence[str] | None = None,
        continuous: bool = False,
        channel: Mapping[str, str] | None = None,
        baseline: Any = None,
    ) -> "mne.Annotations":
        """Return one recording's predictions with onsets from its first sample, as `Raw.set_annotations` takes them."""
        import mne

        predictor = self._predictor(recording, sfreq, unit, cues, continuous, channel, baseline)
        marks = annotations_of(predictor.predict(_source_of(recording, sfreq, unit)), self._model.classes)
        return mne.Annotations(
            onset=[mark.onset for mark in marks],
            duration=[mark.duration for mark in marks],
            description=[mark.description for mark in marks],
        )

    def _predictor(
        self,
        recording: Any,
        sfreq: float | None,
        unit: str | None,
        cues: str | Sequence[str] | None,
        continuous: bool,
        channel: Mapping[str, str] | None,
        baseline: Any,
    ) -> Predictor:
        features = self._model.network.features
        if features.context and isinstance(recording, np.ndarray | torch.Tensor):
            raise GlasswaveError(
                f"This run was trained with {features.context.options.overrides()}, so it needs each window's "
                "recording and time, not windows alone. Give it a file, a folder or an MNE Raw."
            )
        named = baseline if isinstance(baseline, list | tuple) else [baseline]
        # An MNE object counts once, as a file does.
        distinct = {id(each): each for each in named if each is not None}
        if not isinstance(recording, str | os.PathLike):
            distinct.pop(id(recording), None)
        others = [_source_of(each, sfreq, unit) for each in distinct.values()]
        # Trigger codes may come as numbers.
        labels = None if cues is None else [str(cue) for cue in np.atleast_1d(cues)]
        options = PredictOptions(sfreq, unit, labels, continuous, channel or {}, others)
        return Predictor(self._folder, self._model, options)


def _source_of(recording: Any, sfreq: float | None, unit: str | None) -> Path | Stream:
    """Return a path as a `Path`, and an MNE object as an open stream."""
    if isinstance(recording, str | os.PathLike):
        return Path(recording).expanduser()
    import mne

    from glasswave.io.formats.fif import from_mne_epochs
    from glasswave.io.formats.shared.through_mne import from_raw

    if isinstance(recording, mne.io.BaseRaw):
        name = next(filter(None, recording.filenames), "Raw")
        contents = from_raw(recording, "MNE Raw")
    elif isinstance(recording, mne.BaseEpochs):
        name = recording.filename or "Epochs"
        contents = from_mne_epochs(recording, "MNE Epochs")
    else:
        raise GlasswaveError(f"predict takes a path, an MNE Raw or MNE Epochs, not {type(recording).__name__}.")
    return Stream(Path(name), sfreq, unit, contents=contents)


def load_run(folder: str | os.PathLike[str], *, device: str | torch.device = "auto") -> Run:
    """Open the folder of a finished `glasswave train`. No pickled code is executed.

        run = load_run("runs/first")
        run.metrics                     # the content of metrics.json
        run.explain()                   # the model in words, as in rules.txt
        run.predict("night.edf")        # or a folder, an MNE Raw or MNE Epochs
        run.annotations("night.edf")    # the same answers as mne.Annotations

    `predict` applies the run's preprocessing, and returns the table of `glasswave predict` as a DataFrame. A window
    without an answer has a missing `predicted`, and a `note` that says why. A stored threshold or smoothing
    changes `predicted`, and leaves the probabilities as the model gave them. Its keywords are the command's options,
    as in `sfreq=250`, `cues=["go"]`, `continuous=True`, `channel={"C3": "EEG1"}` and `summary="verdicts.csv"`.
    For a run with `context.baseline=subject`, `baseline=[...]` has the person's other recordings, in the same forms.
    The table's `attrs["summary"]` has each recording's row of that summary, as a dict.

    Args:
        folder: The folder that `glasswave train` printed.
        device: Where `predict` computes: `cpu`, `cuda`, `cuda:N`, `mps`, or `auto` for CUDA where it works.

    Raises:
        GlasswaveError: If the folder holds no finished run or a damaged one, or if the device is unusable.
    """
    return Run(Path(folder).expanduser(), device)
