"""Labelling a new recording with a stored model, a block at a time."""

import math
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch
from torch import nn

from glasswave.data.windowing import Block, Place, Windower, overlapping
from glasswave.errors import GlasswaveError, warn
from glasswave.evaluation.card_verdict import line_values
from glasswave.evaluation.drift.profile import evenly
from glasswave.evaluation.timeline import WindowAnswers
from glasswave.features.chain import extract
from glasswave.io.stream import Stream
from glasswave.models.network import Decisions
from glasswave.runs.store import StoredModel
from glasswave.tensors.precision import in_float32

# Each holds a block and its features in memory.
MAX_WORKERS = 4
# Smaller blocks spend their time in Python, where the threads wait for each other; larger ones leave the cache.
BLOCK_SAMPLES = 3 * 2**19
# A GPU is idle between small blocks. `extract` splits one that its memory cannot hold.
GPU_BLOCK_SAMPLES = 2**24
MARKED_BAD = "marked bad"

BadTimes = Sequence[tuple[float, float]]


class NothingToLabel(GlasswaveError):
    """No window of a recording is sound."""


def input_channels(model: StoredModel) -> list[str]:
    """Return the channels before re-referencing or, for a bipolar model, the electrodes of its pairs."""
    steps = model.preprocessing
    if steps.bipolar:
        return list(dict.fromkeys(electrode for pair in steps.inputs for electrode in pair.split("-")))
    return list(steps.inputs or model.layout.channels)


def windower_for(model: StoredModel, stream: Stream) -> Windower:
    """Return a windower that gives the stream the model's channels, rate, preprocessing and window length."""
    layout = model.layout
    path = stream.path
    if stream.sfreq < 0.99 * layout.sfreq:
        warn(f"{path} is at {stream.sfreq:g} Hz and the model at {layout.sfreq:g} Hz: the top frequencies are lacking.")
    windower = Windower(stream, replace(model.preprocessing, resample=layout.sfreq), layout.window_samples)
    if not windower.count():
        raise GlasswaveError(
            f"{path} has no stretch without a gap that is as long as the model's window of "
            f"{layout.window_samples / layout.sfreq:.4g} s."
        )
    return windower


def _faults(block: Block, model: StoredModel) -> np.ndarray:
    flat = block.flat[:, model.preprocessing.kept()].any(1)
    return np.where(block.missing.any(1), "missing samples", np.where(flat, "flat channel", ""))


class Sample:
    """Collects about `size` sound windows, spread evenly over the `total` of a recording, with their feature values."""

    def __init__(self, total: int, size: int) -> None:
        self.total = total
        self.size = size
        self.windows: list[np.ndarray] = []
        self.values: list[np.ndarray] = []

    def rows_of(self, sound: np.ndarray) -> np.ndarray:
        """Return which of a block's windows to keep. Each block gives its share, and at least one."""
        candidates = np.flatnonzero(sound)
        share = math.ceil(self.size * len(sound) / self.total)
        return candidates[evenly(len(candidates), share)]

    def add(self, windows: np.ndarray, values: np.ndarray) -> None:
        if len(windows):
            self.windows.append(windows)
            self.values.append(values)


class _Part(NamedTuple):
    """What is kept of a block.

    `lacking` is by input channel, and `sampled` has windows and their feature values. `line_values` is
    `(windows, lines)` for a run with a recording table, and has no columns otherwise.
    """

    start_s: np.ndarray
    fault: np.ndarray
    lacking: np.ndarray
    decisions: Decisions
    sampled: tuple[np.ndarray, np.ndarray]
    line_values: np.ndarray


def features_for(model: StoredModel) -> nn.Module:
    """Return a module that computes only the features that the model reads.

    It serves for many files, on the device where the model lies now.
    """
    return model.network.features.narrowed(model.network.head.features_read())


def _parts(
    model: StoredModel,
    windower: Windower,
    features: nn.Module,
    places: list[Place] | None,
    bad: BadTimes,
    sample: Sample | None,
) -> Generator[_Part]:
    """Yield the result for each block of windows, in order.

    One thread takes a block from reading to deciding, as the features' many small steps are not worth sharing.
    """
    network = model.network
    device = model.network.head.growing.device
    on_cpu = device.type == "cpu"

    @torch.no_grad()
    def decide(cut: Callable[[], Block]) -> _Part:
        block = cut()
        x = torch.from_numpy(block.x)
        values = features(x) if on_cpu else extract(features, x, device)
        fault = _faults(block, model)
        is_marked_bad = overlapping(block.start_s, windower.samples / windower.rate, bad)
        fault = np.where((fault == "") & is_marked_bad, MARKED_BAD, fault)
        rows = sample.rows_of(fault == "") if sample else np.zeros(0, int)
        sampled = block.x[rows], values[rows.tolist()].cpu().numpy()
        lacking = (block.flat | block.missing).any(0)
        on_lines = line_values(network.head, values) if model.recording_table else np.zeros((len(values), 0))
        return _Part(block.start_s, fault, lacking, network.decide(values), sampled, on_lines)

    threads = torch.get_num_threads()
    workers = min(threads, MAX_WORKERS) if on_cpu else 1
    pool = ThreadPoolExecutor(workers, initializer=torch.set_num_threads, initargs=(threads // workers,))
    try:
        yield from pool.map(decide, windower.cuts(BLOCK_SAMPLES if on_cpu else GPU_BLOCK_SAMPLES, places))
    finally:
        pool.shutdown(cancel_futures=True)
        torch.set_num_threads(threads)


@in_float32()
def label(
    model: StoredModel,
    windower: Windower,
    advance: Callable[[int], object] = lambda windows: None,
    features: nn.Module | None = None,
    places: list[Place] | None = None,
    bad: BadTimes = (),
    sample: Sample | None = None,
) -> WindowAnswers:
    """Label the windows at `places`, or all of them, on the device where `model.network` lies.

    Windows that are flat, lack samples or overlap a `bad` time get no label, just as training leaves them out.
    `features`, from `features_for`, saves making them for each file. A `sample` is filled on the way.
    """
    parts = []
    features = features_for(model) if features is None else features
    with closing(_parts(model, windower, features, places, bad, sample)) as coming:
        for part in coming:
            parts.append(part)
            advance(len(part.start_s))
            if sample:
                sample.add(*part.sampled)
    start_s = np.concatenate([part.start_s for part in parts])
    fault = np.concatenate([part.fault for part in parts])
    _tell_faults(windower, fault, np.any([part.lacking for part in parts], 0))
    decisions = Decisions.joined(part.decisions for part in parts)
    decisions.predicted[fault != ""] = -1
    if model.postprocessor:
        decisions = model.postprocessor.applied(decisions, model.classes, start_s)
    card_sum = None
    if model.recording_table:
        sound_values = np.concatenate([part.line_values for part in parts])[fault == ""]
        card_sum = model.recording_table.add_up(model.network.head, sound_values)
    return WindowAnswers(start_s, windower.samples / windower.rate, decisions, fault, card_sum=card_sum)


def _tell_faults(windower: Windower, fault: np.ndarray, lacking: np.ndarray) -> None:
    """Warn of the windows without a label, and refuse a recording that has no others."""
    marked = np.count_nonzero(fault == MARKED_BAD)
    damaged = np.count_nonzero(fault != "") - marked
    causes = []
    if damaged:
        names = ", ".join(np.array(windower.channels)[lacking])
        causes.append(f"{damaged} of {len(fault)} windows are flat or lack samples on {names}")
    if marked:
        causes.append(f"{marked} of {len(fault)} windows overlap a time that is marked bad")
    message = f"{windower.stream.path}: {', and '.join(causes)}"
    if damaged + marked == len(fault):
        raise NothingToLabel(f"{message}, so there is nothing to label.")
    if causes:
        warn(f"{message}, and got no label.")
