"""How Glasswave tells users about their input."""

import warnings
from collections.abc import Iterable


class GlasswaveError(ValueError):
    """A mistake that the user can mend. The message names the file or option, and the remedy."""


class GlasswaveWarning(UserWarning):
    """Something was assumed or left out, and the user should know."""


def warn(message: str) -> None:
    warnings.warn(message, GlasswaveWarning, stacklevel=3)


def listing(names: Iterable[object], most: int = 8) -> str:
    """Names for a message, cut short where there are many."""
    items = [str(name) for name in names]
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest
