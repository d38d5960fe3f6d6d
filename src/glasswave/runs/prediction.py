"""Labelling a new recording with a stored model, a block at a time."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import torch

from glasswave.data.cutting import Block, Cutter
from glasswave.errors import GlasswaveError, warn
from glasswave.io.stream import Stream
from glasswave.models.network import Decisions, Network
from glasswave.models.verdict import verdicts
from glasswave.runs.store import StoredModel

# Each holds a block and its features in memory.
MAX_WORKERS = 4


@dataclass(frozen=True)
class Labelled:
    """A row for every window. One with a `fault` was not given to the model, and has no prediction."""

    start_s: np.ndarray
    window_s: float
    decisions: Decisions
    fault: np.ndarray

    def verdict(self) -> tuple[np.ndarray, int]:
        predicted = self.decisions.predicted
        shares, verdict = verdicts(self.decisions.probabilities, predicted, np.zeros_like(predicted))
        return shares[0], int(verdict[0])

    def events(self) -> Iterator[tuple[float, float, int, float]]:
        """Onset, duration, class and mean probability of each run of adjoining windows with one label."""
        predicted = self.decisions.predicted
        apart = np.abs(np.diff(self.start_s) - self.window_s) > 1e-6
        for rows in np.split(np.arange(len(predicted)), np.flatnonzero((np.diff(predicted) != 0) | apart) + 1):
            if (label := int(predicted[rows[0]])) >= 0:
                share = float(self.decisions.probabilities[rows, label].mean())
                yield float(self.start_s[rows[0]]), len(rows) * self.window_s, label, share


def open_for(model: StoredModel, path: Path, sfreq: float | None, unit: str | None) -> Cutter:
    """The file's windows as the model was trained on them: its channels, its rate and its preprocessing."""
    stream = Stream(path, sfreq, unit).choose(model.preprocessing.inputs)
    layout = model.layout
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


def _decided(network: Network, blocks: Iterator[Block]) -> Iterator[tuple[Block, Decisions]]:
    """Blocks side by side while the next is read: the features' many small steps gain little from shared threads."""

    def decide(block: Block) -> tuple[Block, Decisions]:
        return block, network.decide(network.values(torch.from_numpy(block.x)))

    threads = torch.get_num_threads()
    workers = min(threads, MAX_WORKERS)
    pending: deque[Future[tuple[Block, Decisions]]] = deque()
    try:
        with ThreadPoolExecutor(workers, initializer=torch.set_num_threads, initargs=(threads // workers,)) as pool:
            for block in blocks:
                pending.append(pool.submit(decide, block))
                if len(pending) > workers:
                    yield pending.popleft().result()
            yield from (future.result() for future in pending)
    finally:
        torch.set_num_threads(threads)


def label(model: StoredModel, cutter: Cutter, advance: Callable[[int], object] = lambda windows: None) -> Labelled:
    starts, faults, parts = [], [], []
    lacking = np.zeros(len(cutter.stream.channels), dtype=bool)
    for block, decided in _decided(model.network, cutter.blocks()):
        starts.append(block.start_s)
        faults.append(_faults(block, model))
        parts.append(decided)
        lacking |= (block.flat | block.missing).any(0)
        advance(len(block.x))
    fault, decisions = np.concatenate(faults), Decisions(*map(np.concatenate, zip(*parts, strict=True)))
    if (unfit := fault != "").any():
        names = ", ".join(np.array(cutter.stream.channels)[lacking])
        message = f"{cutter.stream.path}: {unfit.sum()} of {len(unfit)} windows are flat or lack samples on {names}"
        if unfit.all():
            raise GlasswaveError(f"{message}, so there is nothing to label.")
        warn(f"{message}, and got no label.")
    decisions.predicted[unfit] = -1
    return Labelled(np.concatenate(starts), cutter.samples / cutter.rate, decisions, fault)
