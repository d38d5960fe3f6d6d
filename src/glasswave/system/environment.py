"""Environment variables that hold only within a block."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager


def _assign(values: Mapping[str, str | None]) -> None:
    for name, value in values.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


@contextmanager
def temporary_variables(values: Mapping[str, str | None]) -> Iterator[None]:
    """Set environment variables within the block; `None` unsets one.

    Afterwards each is as it was before, whoever has changed it since.
    """
    before = {name: os.environ.get(name) for name in values}
    _assign(values)
    try:
        yield
    finally:
        _assign(before)
