"""Importing the large libraries without the garbage collector's repeated passes over them."""

import atexit
import gc
import re
import sys
from importlib import import_module
from types import ModuleType


def load(name: str) -> ModuleType:
    """Import a module with the garbage collector paused.

    Modules live until the process ends, and searching them for garbage costs seconds, during the import and at exit.
    """
    # Only the first time, or each job of a sweep would keep the garbage of the job before.
    if name in sys.modules or not gc.isenabled():
        return import_module(name)
    gc.disable()
    try:
        return import_module(name)
    finally:
        gc.freeze()
        gc.enable()


@atexit.register
def _release_triton() -> None:
    """Let the last garbage collection reach Triton, which torch loads, if it would otherwise report leaks on exit.

    It does so from version 3.9 on. That collection takes over a second, so other versions are spared it.
    """
    version = getattr(sys.modules.get("triton"), "__version__", "0.0")
    if [int(number) for number in re.findall(r"\d+", version)[:2]] >= [3, 9]:
        gc.unfreeze()
