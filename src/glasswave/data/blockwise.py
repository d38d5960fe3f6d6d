"""Working through a recording's windows a block at a time, on a few threads, and telling which windows are unsound."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import numpy as np
import torch
from torch import nn

from glasswave.data.windowing import Block, Place, Windower, overlapping
from glasswave.features.extractors.clinical.narrowing import Narrowed

# Each holds a block and its features in memory.
MAX_WORKERS = 4
# Smaller blocks spend their time in Python, where the threads wait for each other; larger ones leave the cache.
BLOCK_SAMPLES = 3 * 2**19
# A few measures take as many steps for a block as all do, so their blocks are this many times as large.
NARROWED_FACTOR = 2
# A GPU is idle between small blocks. `extract` splits one that its memory cannot hold.
GPU_BLOCK_SAMPLES = 2**24
MARKED_BAD = "marked bad"

BadTimes = Sequence[tuple[float, float]]
Result = TypeVar("Result")


def is_narrowed(features: nn.Module) -> bool:
    """Return whether a module computes only a few measures, and so needs little memory for each window."""
    return any(isinstance(module, Narrowed) for module in features.modules())


def faults(block: Block, windower: Windower, bad: BadTimes) -> np.ndarray:
    """Return why each window of a block is unsound, as text. It is empty for a sound window."""
    is_flat = block.flat[:, windower.preprocessing.kept()].any(1)
    is_marked_bad = overlapping(block.start_s, windower.samples / windower.rate, bad)
    causes = [block.missing.any(1), is_flat, is_marked_bad]
    return np.select(causes, ["missing samples", "flat channel", MARKED_BAD], "")


def map_blocks(
    work: Callable[[Block], Result],
    windower: Windower,
    places: Iterable[Place] | None,
    device: torch.device,
    cpu_block_samples: int = BLOCK_SAMPLES,
) -> Generator[Result]:
    """Yield the result of `work` on each block of the windows at `places`, in order.

    One thread takes a block from reading to its result, as the features' many small steps are not worth sharing.
    """

    def read_and_work(cut: Callable[[], Block]) -> Result:
        return work(cut())

    on_cpu = device.type == "cpu"
    cuts = windower.cuts(cpu_block_samples if on_cpu else GPU_BLOCK_SAMPLES, places)
    threads = torch.get_num_threads()
    workers = min(threads, MAX_WORKERS) if on_cpu else 1
    if workers == 1:
        yield from map(read_and_work, cuts)
        return
    pool = ThreadPoolExecutor(workers, initializer=torch.set_num_threads, initargs=(threads // workers,))
    try:
        # Only a few blocks run ahead of the caller, so that their results cannot pile up.
        running: deque[Future[Result]] = deque()
        for cut in cuts:
            running.append(pool.submit(read_and_work, cut))
            if len(running) > 2 * workers:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
        torch.set_num_threads(threads)
