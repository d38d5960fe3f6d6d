"""Running tasks here or elsewhere, with the same results."""

import pickle
import threading
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import torch
from rich.progress import Progress

from glasswave.errors import GlasswaveError, GlasswaveWarning, warn

T = TypeVar("T")
Task = Callable[[], T]
Processes = Callable[[Iterator[Task[Any]]], Generator[Any]]
# More threads mostly wait for Python's lock; more processes do not.
MAX_THREADS = 4
# A Dask worker may have several threads, but Lightning and torch's settings belong to the whole process.
_ONE_AT_A_TIME = threading.Lock()


@contextmanager
def torch_threads(count: int) -> Iterator[None]:
    """Give torch `count` threads within the block."""
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def usable_threads() -> int:
    return min(torch.get_num_threads(), MAX_THREADS)


def _run_sent(task: bytes, threads: int) -> tuple[Any, list[str]]:
    """Run a pickled task in a worker, and return its result with its notes for the user."""
    with _ONE_AT_A_TIME, torch_threads(threads), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GlasswaveWarning)
        result = pickle.loads(task)()
    return result, [str(note.message) for note in caught if issubclass(note.category, GlasswaveWarning)]


@dataclass(frozen=True)
class Workers:
    """Runs tasks in this process or in others, and gives their results in order.

    With `processes`, the tasks must be picklable. The number of threads decides how sums are rounded, so a task gets
    the same number wherever it runs.
    """

    bar: Progress | None = None
    processes: Processes | None = None

    def fits(self, tasks: Sequence[Task[T]]) -> Iterator[T]:
        """Run tasks that torch shares among threads by itself, such as fits."""
        if self.processes is not None:
            yield from self._sent(tasks, usable_threads())
            return
        for task in tasks:
            with torch_threads(usable_threads()):
                result = task()
            yield result

    def streams(self, tasks: Sequence[Task[T]], label: str, hours: Sequence[float]) -> Iterator[T]:
        """Run tasks of many small steps, which are quickest on one thread each.

        `hours` has the hours of EEG in each task, for the progress bar.
        """
        coming = self._threaded(tasks) if self.processes is None else self._sent(tasks, 1)
        with closing(coming), self._tracked(label, sum(hours)) as advance:
            for result, amount in zip(coming, hours, strict=True):
                advance(amount)
                yield result

    def _threaded(self, tasks: Sequence[Task[T]]) -> Generator[T]:
        """Run the tasks in threads of this process."""
        count = usable_threads()
        with torch_threads(1):
            pool = ThreadPoolExecutor(count, initializer=torch.set_num_threads, initargs=(1,))
            try:
                yield from pool.map(lambda task: task(), tasks)
            finally:
                pool.shutdown(cancel_futures=True)

    def _sent(self, tasks: Sequence[Task[T]], threads: int) -> Generator[T]:
        """Run the tasks in other processes, and repeat their warnings here."""
        assert self.processes is not None
        # As bytes, which a scheduler passes on unopened.
        calls = (partial(_run_sent, pickle.dumps(task, protocol=5), threads) for task in tasks)
        try:
            with closing(self.processes(calls)) as coming:
                for result, notes in coming:
                    for note in notes:
                        warn(note)
                    yield result
        except BrokenExecutor:
            raise GlasswaveError(
                "A worker was killed, most often for lack of memory. Lower parallel.jobs; the same command with the "
                "same hydra.run.dir goes on from here."
            ) from None

    @contextmanager
    def _tracked(self, label: str, hours: float) -> Iterator[Callable[[float], None]]:
        """Yield a function that advances the progress bar by some hours of EEG."""
        if (bar := self.bar) is None:
            yield lambda amount: None
            return
        task = bar.add_task(label, total=hours, hours=True)
        try:
            yield lambda amount: bar.advance(task, amount)
        finally:
            bar.remove_task(task)
