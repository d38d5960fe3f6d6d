"""How well the check of new recordings works, on people whom the model has not seen.

    .venv/bin/python scripts/benchmarks/drift.py DATA_DIR CONVERTED_DIR

A card is fitted once on each of five folds by subject. Each held-out recording is then judged as it is, and after each
filter, gain and reference. A verdict changes in silence if it differs from the unaltered one and nothing warns.
"""

import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
import torch
from scipy import signal
from tasks import bonn_overrides, config_of, parser_for, print_markdown

from glasswave.data.loading import load_windows
from glasswave.data.windows import WindowSet
from glasswave.evaluation.drift.profile import evenly
from glasswave.evaluation.splits import Protocol
from glasswave.models.network import Network
from glasswave.runs.seen import Seen, read_seen, write_seen
from glasswave.training.fit import FitCallback, fit
from glasswave.training.recipe import Recipe
from glasswave.workflows.novelty import SAMPLED_WINDOWS, recording_doubts

# A task's title, and its keys beside the manifest.
TASKS = {
    "msu": ("MSU", ["data.window_s=4"]),
    "msu:filtered": ("MSU, preprocessed to 1–30 Hz", ["data.window_s=4", "preprocess.bandpass=[1,30]"]),
    "dementia": ("Dementia", ["data.window_s=15"]),
    "dreams": ("DREAMS", ["data.window_s=20"]),
    "muse": ("Muse", ["data.window_s=2"]),
    "artifacts": ("Artifact or none", ["data.window_s=1"]),
    "anaesthesia": ("Anaesthesia", ["data.window_s=10"]),
    "seizure-onsets": ("Seizure onsets", ["data.window_s=5", "data.background=background"]),
    "ssvep": ("SSVEP", ["data.tmin=2", "data.window_s=3"]),
    "bonn": ("Bonn AB-CD-E", []),
}
REQUIRED = ("low-pass", "high-pass", "notch", "gain ×0.1, ×10")
FURTHER = ("gain ×0.3, ×3", "reference")
Alteration = Callable[[np.ndarray], np.ndarray]


class Outcome(NamedTuple):
    changed: bool
    warned: bool


def filtered(x: np.ndarray, response: Callable[[np.ndarray], np.ndarray], sfreq: float) -> np.ndarray:
    """Apply a zero-phase filter, given by its gain at each frequency, to each window and its mirror image."""
    mirrored = np.concatenate([x, x[..., ::-1]], -1)
    gain = response(np.fft.rfftfreq(mirrored.shape[-1], 1 / sfreq)).astype(np.float32)
    return np.fft.irfft(np.fft.rfft(mirrored) * gain)[..., : x.shape[-1]]


def butterworth(hz: float, kind: str, sfreq: float) -> Alteration:
    """Fourth order, forwards and backwards."""
    sections = signal.butter(4, hz, kind, fs=sfreq, output="sos")
    return lambda x: filtered(x, lambda at: np.abs(signal.sosfreqz(sections, at, fs=sfreq)[1]) ** 2, sfreq)


def mne_default(low: float | None, high: float | None, sfreq: float) -> Alteration:
    """The FIR filter of `raw.filter(low, high)`."""
    taps = mne.filter.create_filter(None, sfreq, low, high, verbose="error")
    return lambda x: filtered(x, lambda at: np.abs(signal.freqz(taps, 1, at, fs=sfreq)[1]), sfreq)


def notch(hz: float, sfreq: float) -> Alteration:
    b, a = signal.iirnotch(hz, 30, sfreq)
    return lambda x: filtered(x, lambda at: np.abs(signal.freqz(b, a, at, fs=sfreq)[1]) ** 2, sfreq)


def alterations(sfreq: float, n_channels: int) -> Iterator[tuple[str, Alteration]]:
    for hz in (25, 30, 35, 40):
        yield "low-pass", butterworth(hz, "lowpass", sfreq)
        yield "low-pass", mne_default(None, hz, sfreq)
    for hz in (3, 5):
        yield "high-pass", butterworth(hz, "highpass", sfreq)
        yield "high-pass", mne_default(hz, None, sfreq)
    for hz in (50, 60):
        if hz < sfreq / 2:
            yield "notch", notch(hz, sfreq)
    for gain in (0.1, 10):
        yield "gain ×0.1, ×10", partial(np.multiply, gain)
    for gain in (0.3, 3):
        yield "gain ×0.3, ×3", partial(np.multiply, gain)
    if n_channels > 2:
        yield "reference", lambda x: x - x.mean(1, keepdims=True)
        yield "reference", lambda x: x - x[:, [0, -1]].mean(1, keepdims=True)


def load(task: str, data: Path, converted: Path) -> WindowSet:
    if task == "bonn":
        return load_windows(config_of(bonn_overrides("AB-CD-E", data / task)))
    name = task.partition(":")[0]
    manifest = (converted if (converted / name).is_dir() else data) / name / "manifest.csv"
    return load_windows(config_of(["data=manifest", f"data.path='{manifest}'", *TASKS[task][1]]))


def stored(windows: WindowSet, rows: np.ndarray, values: torch.Tensor) -> Seen:
    """What a run that was trained on these rows keeps."""
    with tempfile.TemporaryDirectory() as folder:
        write_seen(Path(folder), windows.repeated(rows, windows.x[rows]), values)
        return read_seen(Path(folder), values.shape[1])


def folds(windows: WindowSet, device: str) -> Iterator[tuple[Network, Seen, np.ndarray]]:
    config = config_of(["model=scorecard", f"trainer.accelerator={device}"])
    recipe = Recipe.from_config(config).resolve(windows)
    inputs = recipe.inputs(windows, cache=False)
    for train, test in Protocol(**config["protocol"]).splits(windows):
        network = fit(recipe, inputs, train, FitCallback()).network.cpu()
        yield network, stored(windows, train, network.values_of_extracted(inputs.extracted[train])), test


def outcomes(windows: WindowSet, device: str) -> dict[str, list[Outcome]]:
    """For each kind of alteration, what became of each held-out recording."""
    found = defaultdict(list)
    changes = [("unaltered", lambda x: x), *alterations(windows.sfreq, len(windows.channels))]
    for network, seen, test in folds(windows, device):
        features = network.features.narrowed(network.head.features_read())
        for recording in np.unique(windows.recordings[test]):
            rows = test[windows.recordings[test] == recording]
            sample = windows.x[rows[evenly(len(rows), SAMPLED_WINDOWS)]]
            verdicts = []
            for kind, alter in changes:
                x = np.ascontiguousarray(alter(sample), np.float32)
                values = features(torch.from_numpy(x)).detach()
                verdicts.append(network.decide(values).probabilities.mean(0).argmax())
                doubts = recording_doubts(seen, network, windows.layout, x, values.numpy())
                found[kind].append(Outcome(verdicts[-1] != verdicts[0], bool(doubts)))
    return found


def table_row(title: str, found: dict[str, list[Outcome]]) -> list[str]:
    def shares(cases: list[Outcome]) -> str:
        if not cases:
            return "–"
        changed, warned = np.array(cases).T
        return f"{100 * changed.mean():.0f} / {100 * (changed & ~warned).mean():.1f}"

    warned = [outcome.warned for outcome in found["unaltered"]]
    required = [outcome for kind in REQUIRED for outcome in found[kind]]
    by_kind = [shares(found[kind]) for kind in REQUIRED + FURTHER]
    return [title, f"{sum(warned)} of {len(warned)}", shares(required), *by_kind]


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("data", type=Path, help="the folder of the datasets")
    parser.add_argument("converted", type=Path, help="the output of scripts/convert_datasets.py")
    parser.add_argument("--tasks", nargs="+", choices=list(TASKS), default=list(TASKS))
    arguments = parser.parse_args()
    rows = [["Task", "Unaltered, warned", "All filters and tenfold gains", *REQUIRED, *FURTHER]]
    for task in arguments.tasks:
        windows = load(task, arguments.data, arguments.converted)
        rows.append(table_row(TASKS[task][0], outcomes(windows, arguments.device)))
    print("Verdicts that changed / that changed in silence, in % of all.")
    print_markdown(rows)


if __name__ == "__main__":
    main()
