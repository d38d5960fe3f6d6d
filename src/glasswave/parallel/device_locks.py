"""Finding the GPU with the least work, among processes that know nothing of each other.

Whoever works on a GPU holds a lock file that is named after it. The system releases the locks of a killed process.
"""

import os
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path

import torch
from filelock import FileLock, Timeout

from glasswave.errors import warn
from glasswave.system.cache import cache_folder, entry_name

# Choosing takes milliseconds, so a longer wait means that a process was suspended in the midst of it.
MAX_WAIT_S = 30


def _lock_folder() -> Path:
    """Return the folder that is shared by all processes to which an index means the same GPU."""
    numbering = [socket.gethostname(), os.environ.get("CUDA_VISIBLE_DEVICES"), os.environ.get("SLURM_JOB_ID")]
    return cache_folder("devices") / Path(entry_name(*numbering)).stem


def _is_held(path: Path) -> bool:
    try:
        with FileLock(path, timeout=0):
            return False
    except Timeout:
        return True


def _lock_least_busy(devices: list[torch.device], preferred: list[int], stack: ExitStack) -> int:
    """Lock the device with the fewest users until `stack` closes, and return its position in `devices`."""
    folder = _lock_folder()
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / "choosing.lock", timeout=MAX_WAIT_S):
        held = [set(filter(_is_held, folder.glob(f"{device.index}-*.lock"))) for device in devices]
        chosen = min(preferred, key=lambda position: len(held[position]))
        paths = (folder / f"{devices[chosen].index}-{user}.lock" for user in count())
        free_path = next(path for path in paths if path not in held[chosen])
        stack.enter_context(FileLock(free_path, timeout=0))
    return chosen


@contextmanager
def least_busy(devices: list[torch.device], turn: int) -> Iterator[int]:
    """Yield the position in `devices` of the one with the fewest users, and count as its user within the block.

    Equally busy devices are taken in turn: `turn` is the number of the fold or job.
    """
    preferred = [(turn + step) % len(devices) for step in range(len(devices))]
    chosen = preferred[0]
    with ExitStack() as stack:
        if len(devices) > 1:
            try:
                chosen = _lock_least_busy(devices, preferred, stack)
            except (OSError, NotImplementedError) as error:
                warn(f"The GPUs are taken in turn, busy or not, as the cache holds no lock files ({error}).")
        yield chosen
