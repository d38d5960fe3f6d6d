"""Labelling a new recording with a stored model, a block at a time."""

from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import nn

from glasswave.data.windowing import Block, Cutter
from glasswave.errors import GlasswaveError, warn
from glasswave.evaluation.timeline import Labelled
from glasswave.features.chain import extract
from glasswave.io.stream import Stream
from glasswave.models.network import Decisions
from glasswave.precision import in_float32
from glasswave.runs.decision_table import decision_cells, decision_header
from glasswave.runs.store import StoredModel

# Each holds a block and its features in memory.
MAX_WORKERS = 4
# Smaller blocks spend their time in Python, where the threads wait for each other; larger ones leave the cache.
BLOCK_SAMPLES = 3 * 2**19
# A GPU is idle between small blocks. `extract` splits one that its memory cannot hold.
GPU_BLOCK_SAMPLES = 2**24


def cutter_for(model: StoredModel, stream: Stream) -> Cutter:
    """The file's windows as the model was trained on them: its channels, its rate and its preprocessing."""
    layout, path = model.layout, stream.path
    if stream.sfreq < 0.99 * layout.sfreq:
        warn(f"{path} is at {stream.sfreq:g} Hz and the model at {layout.sfreq:g} Hz: the top frequencies are lacking.")
    cutter = Cutter(stream, replace(model.preprocessing, resample=layout.sfreq), layout.window_samples)
    if not cutter.count():
        raise GlasswaveError(
            f"{path} has no stretch without a gap that is as long as the model's window of "
            f"{layout.window_samples / layout.sfreq:.4g} s."
        )
    return cutter


def _faults(block: Block, model: StoredModel) -> np.ndarray:
    flat = block.flat[:, model.preprocessing.kept()].any(1)
    return np.where(block.missing.any(1), "missing samples", np.where(flat, "flat channel", ""))


class _Part(NamedTuple):
    """What is kept of a block. `lacking` is by input channel."""

    start_s: np.ndarray
    fault: np.ndarray
    lacking: np.ndarray
    decisions: Decisions


def features_for(model: StoredModel) -> nn.Module:
    """What computes the features that the model reads, on the device where it lies now. It serves for many files."""
    return model.network.features.narrowed(model.network.head.features_read())


def _parts(model: StoredModel, cutter: Cutter, features: nn.Module) -> Generator[_Part]:
    """One thread takes a block from reading to deciding: the features' many small steps are not worth sharing."""
    network, device = model.network, model.network.head.growing.device
    on_cpu = device.type == "cpu"

    @torch.no_grad()
    def decide(cut: Callable[[], Block]) -> _Part:
        block = cut()
        x = torch.from_numpy(block.x)
        decisions = network.decide(features(x) if on_cpu else extract(features, x, device))
        return _Part(block.start_s, _faults(block, model), (block.flat | block.missing).any(0), decisions)

    threads = torch.get_num_threads()
    workers = min(threads, MAX_WORKERS) if on_cpu else 1
    pool = ThreadPoolExecutor(workers, initializer=torch.set_num_threads, initargs=(threads // workers,))
    try:
        yield from pool.map(decide, cutter.cuts(BLOCK_SAMPLES if on_cpu else GPU_BLOCK_SAMPLES))
    finally:
        pool.shutdown(cancel_futures=True)
        torch.set_num_threads(threads)


@in_float32()
def label(
    model: StoredModel,
    cutter: Cutter,
    advance: Callable[[int], object] = lambda windows: None,
    features: nn.Module | None = None,
) -> Labelled:
    """Computes where `model.network` lies. `features`, from `features_for`, saves making them for each file."""
    parts = []
    with closing(_parts(model, cutter, features_for(model) if features is None else features)) as coming:
        for part in coming:
            parts.append(part)
            advance(len(part.start_s))
    starts, faults, lacks, decided = zip(*parts, strict=True)
    fault, decisions = np.concatenate(faults), Decisions(*map(np.concatenate, zip(*decided, strict=True)))
    if (unfit := fault != "").any():
        names = ", ".join(np.array(cutter.channels)[np.any(lacks, 0)])
        message = f"{cutter.stream.path}: {unfit.sum()} of {len(unfit)} windows are flat or lack samples on {names}"
        if unfit.all():
            raise GlasswaveError(f"{message}, so there is nothing to label.")
        warn(f"{message}, and got no label.")
    decisions.predicted[unfit] = -1
    start_s = np.concatenate(starts)
    if model.course:
        decisions = model.course.applied(decisions, model.classes, start_s)
    return Labelled(start_s, cutter.samples / cutter.rate, decisions, fault)


def table_header(model: StoredModel) -> list[str]:
    return ["recording", "start_s", "end_s", *decision_header(model.classes, model.network.head.gives_sets), "note"]


def table_rows(path: object, labelled: Labelled, model: StoredModel) -> Iterator[list[Any]]:
    cells = decision_cells(labelled.decisions, model.classes, model.network.head.gives_sets)
    for start, fault, decision in zip(labelled.start_s.tolist(), labelled.fault.tolist(), cells, strict=True):
        times = [round(start, 6), round(start + labelled.window_s, 6)]
        note = fault or ("" if decision[0] else "abstained")
        yield [str(path), *times, *([""] * len(decision) if fault else decision), note]
