"""Labelling a new recording with a stored model, a block at a time."""

import math
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from glasswave.data.blockwise import (
    BLOCK_SAMPLES,
    MARKED_BAD,
    NARROWED_FACTOR,
    BadTimes,
    faults,
    is_narrowed,
    map_blocks,
)
from glasswave.data.context.reader import Recording
from glasswave.data.windowing import Block, Place, Windower
from glasswave.data.windows import WindowSet
from glasswave.errors import GlasswaveError, GlasswaveWarning, warn
from glasswave.evaluation.card_verdict import line_values
from glasswave.evaluation.drift.profile import evenly
from glasswave.evaluation.timeline import WindowAnswers
from glasswave.features.chain import extract
from glasswave.io.stream import Stream
from glasswave.models.network import Decisions
from glasswave.runs.store import StoredModel
from glasswave.tensors.precision import in_float32
from glasswave.workflows.in_context import ContextFeatures, RecordingContext, rows_by_name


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
    has_history: np.ndarray | None = None


def features_for(model: StoredModel) -> nn.Module | ContextFeatures:
    """Return what computes only the features that the model reads.

    It serves for many files, on the device where the model lies now.
    """
    if model.network.features.context:
        return ContextFeatures(model.network)
    return model.network.features.narrowed(model.network.head.features_read())


def _on_lines(model: StoredModel, values: Tensor) -> np.ndarray:
    return line_values(model.network.head, values) if model.recording_table else np.zeros((len(values), 0))


def _parts(
    model: StoredModel, recording: Recording, features: nn.Module, places: list[Place], sample: Sample | None
) -> Generator[_Part]:
    """Yield the result for each block of windows, in order."""
    device = model.network.head.growing.device

    @torch.no_grad()
    def decide(block: Block) -> _Part:
        x = torch.from_numpy(block.x)
        values = features(x) if device.type == "cpu" else extract(features, x, device)
        fault = faults(block, recording.windower, recording.bad)
        rows = sample.rows_of(fault == "") if sample else np.zeros(0, int)
        sampled = block.x[rows], values[rows.tolist()].cpu().numpy()
        lacking = (block.flat | block.missing).any(0)
        return _Part(block.start_s, fault, lacking, model.network.decide(values), sampled, _on_lines(model, values))

    block_samples = BLOCK_SAMPLES * (NARROWED_FACTOR if is_narrowed(features) else 1)
    return map_blocks(decide, recording.windower, places, device, block_samples)


def _parts_in_context(
    model: StoredModel, features: ContextFeatures, context: RecordingContext, start_s: np.ndarray, sample: Sample | None
) -> Generator[_Part]:
    """Yield the result for the windows with these starts, in pieces and in order."""
    windower = context.grid.recording.windower
    for piece in features.head_inputs(context, start_s):
        # Training's ranges are those of windows with a history.
        is_comparable = (piece.fault == "") & (piece.has_history | ~piece.has_history.any())
        rows = sample.rows_of(is_comparable) if sample else np.zeros(0, int)
        sampled = windower.read_at(piece.start_s[rows]), piece.values[rows.tolist()].cpu().numpy()
        decisions = model.network.decide(piece.values)
        on_lines = _on_lines(model, piece.values)
        yield _Part(piece.start_s, piece.fault, context.grid.lacking, decisions, sampled, on_lines, piece.has_history)


@in_float32()
def label(
    model: StoredModel,
    windower: Windower,
    advance: Callable[[int], object] = lambda windows: None,
    features: nn.Module | ContextFeatures | None = None,
    places: list[Place] | None = None,
    bad: BadTimes = (),
    sample: Sample | None = None,
    context: RecordingContext | None = None,
) -> WindowAnswers:
    """Label the windows at `places`, or all of them, on the device where `model.network` lies.

    Windows that are flat, lack samples or overlap a `bad` time get no label, just as training leaves them out.
    `features`, from `features_for`, saves making them for each file. A `sample` is filled on the way.
    A model with context reads the recording against itself, unless its `context` is given. That context's grid, and not
    `advance`, then counts the windows off.
    """
    features = features_for(model) if features is None else features
    places = list(windower.places()) if places is None else places
    recording = Recording(windower, bad)
    if isinstance(features, ContextFeatures):
        context = context or features.alone(recording)
        coming = _parts_in_context(model, features, context, windower.starts_s(places), sample)
    else:
        coming = _parts(model, recording, features, places, sample)
    parts = []
    with closing(coming):
        for part in coming:
            parts.append(part)
            if not context:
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
    histories = [part.has_history for part in parts if part.has_history is not None]
    has_history = np.concatenate(histories) if histories else None
    window_s = windower.samples / windower.rate
    return WindowAnswers(start_s, window_s, decisions, fault, card_sum=card_sum, has_history=has_history)


def labelled_again(
    model: StoredModel, windows: WindowSet, rows: np.ndarray
) -> Iterator[tuple[np.ndarray, WindowAnswers | None]]:
    """Yield for each recording among a dataset's `rows` its rows, and the answers of `predict` on its whole file.

    A subject's baseline comes from the dataset's other files. The answers are None if only windows off the grid of
    `predict` are sound, which is no reason to lose a whole training.
    """
    if not len(rows):
        return
    features = features_for(model)
    recordings: Iterable[tuple[np.ndarray, RecordingContext | None]]
    if isinstance(features, ContextFeatures):
        recordings = (each for pool in features.pools(windows, rows) for each in features.of_pool(windows, pool))
    else:
        recordings = ((own, None) for own in rows_by_name(windows.recordings, rows))
    for own, context in recordings:
        whole = windows.files[windows.recordings[own[0]]]
        labelled = None
        with warnings.catch_warnings(), suppress(NothingToLabel):
            # Loading the data has told of these recordings' faults.
            warnings.simplefilter("ignore", GlasswaveWarning)
            windower = windower_for(model, whole.reopened())
            labelled = label(model, windower, features=features, bad=whole.bad, context=context)
        yield own, labelled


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
