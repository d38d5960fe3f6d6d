"""A Dask cluster: the user's own, or one on this machine.

Tasks go to it directly, as joblib would run them in this process while the cluster has a single worker.
"""

import logging
import warnings
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.metadata import version
from typing import Any

from glasswave.errors import GlasswaveError, listing, warn
from glasswave.parallel.workers import Processes, Task

# Their code decides a result.
SHARED = ("glasswave", "torch", "numpy")
CONNECT_S = 15
AHEAD = 4


def _versions() -> list[str]:
    return [f"{name} {version(name)}" for name in SHARED]


def _submitted(client: Any, calls: Iterator[Task[Any]]) -> Generator[Any]:
    """Submit the calls, and yield their results in order.

    A call holds its data, so only a few for each worker wait in the scheduler's memory.
    """
    waiting = deque[Any]()
    try:
        for call in calls:
            waiting.append(client.submit(call, pure=False))
            while len(waiting) > AHEAD * max(1, len(client.nthreads())):
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        client.cancel(list(waiting))


@contextmanager
def dask_processes(address: str | None, jobs: int) -> Iterator[Processes]:
    """Yield a way to run calls on the cluster at `address`, or on `jobs` new workers on this machine."""
    try:
        from distributed import Client, KilledWorker, LocalCluster
    except ImportError:
        raise GlasswaveError("parallel.backend=dask needs Dask. Install Glasswave's extra named dask.") from None
    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "Sending large graph")
        # `silence_logs` reaches only Dask's own handlers, not Hydra's.
        logger = logging.getLogger("distributed")
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)
        cluster = address or stack.enter_context(
            LocalCluster(
                n_workers=jobs,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
        )
        try:
            client = stack.enter_context(Client(cluster, timeout=CONNECT_S, set_as_default=False))
        except (OSError, ValueError) as error:
            raise GlasswaveError(f"No Dask scheduler answers at parallel.address={address}: {error}") from None
        if not client.nthreads():
            warn(f"The Dask scheduler at {address} has no workers yet. Waiting for one.")
            client.wait_for_workers(1)
        if address:
            _check_workers(client.run(_versions, on_error="return"))
        try:
            yield partial(_submitted, client)
        except KilledWorker:
            raise GlasswaveError(
                "Several Dask workers died on the same task, most often for lack of memory. Give each more; the same "
                "command with the same hydra.run.dir goes on from here."
            ) from None


def _check_workers(answers: dict[str, object]) -> None:
    """Refuse workers whose libraries differ from this process's, as their results would."""
    # A worker that dies meanwhile answers with an OSError, and is Dask's concern.
    if odd := [name for name, found in answers.items() if found != _versions() and not isinstance(found, OSError)]:
        raise GlasswaveError(
            f"The Dask workers {listing(odd, 3)} need {listing(_versions())}, as here. The first has: {answers[odd[0]]}"
        )
