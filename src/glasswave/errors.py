"""How Glasswave tells users about their input."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_IN_FULL = ContextVar("listings in full", default=False)


class GlasswaveError(ValueError):
    """A mistake that the user can mend, such as a damaged file, a wrong option or data of the wrong shape.

    The message names the file or option, and the remedy. It is a `ValueError`, so code that catches those catches it.
    """


class GlasswaveWarning(UserWarning):
    """Something was assumed or left out, and the user should know. The work goes on.

    `warnings.simplefilter("error", GlasswaveWarning)` makes these errors, and `"ignore"` silences them.
    """


def warn(message: str) -> None:
    """Tell the user of something that was assumed or left out."""
    warnings.warn(message, GlasswaveWarning, stacklevel=3)


@contextmanager
def full_listings() -> Iterator[None]:
    """Keep `listing` from cutting anything short within this block."""
    token = _IN_FULL.set(True)
    try:
        yield
    finally:
        _IN_FULL.reset(token)


def listing(names: Iterable[object], most: int = 8) -> str:
    """Return names for a message, cut short after the first `most`."""
    items = [str(name) for name in names]
    most = len(items) if _IN_FULL.get() else most
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest
