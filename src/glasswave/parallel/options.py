"""The `parallel` section of a config, and the workers that it asks for."""

import os
import warnings
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any, Literal

import joblib
from rich.progress import Progress

from glasswave.errors import GlasswaveError
from glasswave.options import Count
from glasswave.parallel.dask_cluster import dask_processes
from glasswave.parallel.workers import Task, Workers
from glasswave.system.environment import temporary_variables

# For the processes that a run starts. What the user has set stands.
WORKER_VARIABLES = {
    # Together the workers may have more threads than there are cores.
    "OMP_WAIT_POLICY": "PASSIVE",
    # glibc then keeps one block's scratch memory for the next. Dask's own setting returns it, and doubles a run's time.
    "MALLOC_MMAP_THRESHOLD_": "32000000",
    "MALLOC_TRIM_THRESHOLD_": "64000000",
}


def _with_lightning(call: Task[Any]) -> Any:
    """Run a call in a worker, which first imports what the fits will need.

    joblib replaces a worker that grows by 300 MB after its first call, and Lightning alone takes most of that.
    """
    import_module("pytorch_lightning")
    return call()


def _through_joblib(jobs: int, calls: Iterator[Task[Any]]) -> Generator[Any]:
    parallel = joblib.Parallel(jobs, "loky", return_as="generator", batch_size=1)
    yield from parallel(joblib.delayed(_with_lightning)(call) for call in calls)


@dataclass(frozen=True)
class Parallel:
    """The `parallel` section of a config."""

    jobs: Count | Literal["auto", -1]
    backend: Literal["joblib", "dask"]
    address: str | None

    def __post_init__(self) -> None:
        if self.address and self.backend != "dask":
            raise GlasswaveError("parallel.address is that of a Dask scheduler. Add parallel.backend=dask.")

    @contextmanager
    def workers(self, devices: int, bar: Progress | None) -> Iterator[Workers]:
        """Yield the workers that these options ask for, on a machine with so many `devices`."""
        jobs = devices if self.jobs == "auto" else self.jobs
        if jobs == -1:
            jobs = joblib.cpu_count()
        if jobs == 1 and self.backend != "dask":
            yield Workers(bar)
            return
        variables = {name: os.environ.get(name, ours) for name, ours in WORKER_VARIABLES.items()}
        with temporary_variables(variables), warnings.catch_warnings():
            if self.backend == "dask":
                with dask_processes(self.address, jobs) as processes:
                    yield Workers(bar, processes)
            else:
                # joblib replaces a worker whose memory has grown, and no task is lost by that.
                warnings.filterwarnings("ignore", "A worker stopped while some jobs were given")
                yield Workers(bar, partial(_through_joblib, jobs))
