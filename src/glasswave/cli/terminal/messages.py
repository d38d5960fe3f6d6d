"""Errors and notes as single plain lines on standard error."""

import sys
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from glasswave.errors import GlasswaveWarning

# The same note about each of a hundred files would bury everything else.
MAX_ALIKE = 5


def complain(problem: object) -> None:
    """Print an error as one line."""
    if isinstance(problem, OSError):
        problem = f"{problem.filename2 or problem.filename or 'A file'} cannot be used: {problem.strerror or problem}."
    print(f"error: {problem}", file=sys.stderr)


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Print each of the block's Glasswave warnings once, as a note.

    Of many similar ones, only the first few are shown.
    """
    seen: set[str] = set()
    alike: Counter[str] = Counter()
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *rest: Any, **named: Any) -> None:
        if not issubclass(category, GlasswaveWarning):
            usual(message, category, *rest, **named)
        elif (text := str(message)) not in seen:
            seen.add(text)
            alike[text[-40:]] += 1
            if alike[text[-40:]] <= MAX_ALIKE:
                print(f"note: {text}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", GlasswaveWarning)
        warnings.showwarning = show
        try:
            yield
        finally:
            for ending, count in alike.items():
                if count > MAX_ALIKE:
                    print(f"note: {count - MAX_ALIKE} more notes end in '…{ending}'", file=sys.stderr)
