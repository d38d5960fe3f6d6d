"""Keeps Lightning's banners, hints and signal handling away from the user."""

import logging
import signal
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from pytorch_lightning.utilities.exceptions import SIGTERMException


@contextmanager
def quiet_lightning() -> Iterator[None]:
    """Silence Lightning within the block, and let Ctrl-C and SIGTERM end the process as they usually do."""
    loggers = [logging.getLogger(name) for name in ("pytorch_lightning", "lightning_fabric")]
    on_interrupt = signal.getsignal(signal.SIGINT)
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module=r"pytorch_lightning|lightning_fabric")
            yield
    except SystemExit as stop:
        # Lightning answers SIGTERM with status 0, and Ctrl-C by ignoring all further ones and exiting.
        if isinstance(stop, SIGTERMException):
            raise SystemExit(128 + signal.SIGTERM) from None
        if isinstance(stop.__context__, KeyboardInterrupt):
            signal.signal(signal.SIGINT, on_interrupt)
            raise KeyboardInterrupt from None
        raise
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
