"""The `parallel` section of a config, and the workers that it asks for."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Literal

import joblib
from rich.progress import Progress

from glasswave.errors import GlasswaveError
from glasswave.options import Count
from glasswave.parallel.dask_cluster import dask_client
from glasswave.parallel.workers import Workers


@contextmanager
def _threads_yield_their_cores() -> Iterator[None]:
    """For processes started in this block, which together may have more threads than there are cores."""
    ours = "OMP_WAIT_POLICY" not in os.environ
    os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
    try:
        yield
    finally:
        if ours:
            del os.environ["OMP_WAIT_POLICY"]


@dataclass(frozen=True)
class Parallel:
    jobs: Count | Literal["auto", -1]
    backend: Literal["joblib", "loky", "dask"]
    address: str | None

    def __post_init__(self) -> None:
        if self.address and self.backend != "dask":
            raise GlasswaveError("parallel.address is that of a Dask scheduler. Add parallel.backend=dask.")

    @contextmanager
    def workers(self, devices: int, bar: Progress | None) -> Iterator[Workers]:
        jobs = devices if self.jobs == "auto" else joblib.cpu_count() if self.jobs == -1 else self.jobs
        if jobs == 1 and self.backend != "dask":
            yield Workers(bar)
            return
        with ExitStack() as stack:
            stack.enter_context(_threads_yield_their_cores())
            if self.backend == "dask":
                stack.enter_context(dask_client(self.address, jobs))
                stack.enter_context(joblib.parallel_config("dask"))
                # joblib takes one job to mean this process.
                jobs = -1
            else:
                stack.enter_context(joblib.parallel_config("loky", max_nbytes=None))
            yield Workers(bar, lambda calls: joblib.Parallel(jobs, return_as="generator", batch_size=1)(calls))
