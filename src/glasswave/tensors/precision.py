"""Keeps Glasswave's arithmetic in float32, whatever the caller's default dtype and autocast."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from threading import Lock
from typing import Any

import torch
from torch import Tensor, nn


class _DefaultDtype:
    """torch has one default for all threads, so the first to enter sets it and the last to leave puts it back."""

    def __init__(self) -> None:
        self.lock = Lock()
        self.users = 0
        self.callers = torch.float32

    def __enter__(self) -> None:
        with self.lock:
            if not self.users:
                self.callers = torch.get_default_dtype()
                torch.set_default_dtype(torch.float32)
            self.users += 1

    def __exit__(self, *error: object) -> None:
        with self.lock:
            self.users -= 1
            if not self.users:
                torch.set_default_dtype(self.callers)


_DEFAULT_DTYPE = _DefaultDtype()


def autocasting() -> list[str]:
    """Return the kinds of device on which autocast is on."""
    return [kind for kind in ("cpu", "cuda", "mps") if torch.is_autocast_enabled(kind)]


@contextmanager
def no_autocast() -> Iterator[None]:
    """Turn autocast off within the block."""
    with ExitStack() as stack:
        for kind in autocasting():
            stack.enter_context(torch.autocast(kind, enabled=False))
        yield


@contextmanager
def in_float32() -> Iterator[None]:
    """Make new tensors float32 and turn autocast off, within a block or a decorated function."""
    with _DEFAULT_DTYPE, no_autocast():
        yield


def widened(x: Tensor) -> Tensor:
    """Return a half-precision tensor as float32, and any other as it is."""
    return x.float() if x.dtype == torch.float16 or x.dtype == torch.bfloat16 else x


class NoAutocast(nn.Module):
    """A module that computes in its input's dtype under autocast too. TorchScript compiles `forward` alone."""

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if not autocasting():
            return super().__call__(*args, **kwargs)
        with no_autocast():
            return super().__call__(*args, **kwargs)


class FullPrecision(NoAutocast):
    """A module that also widens a half input: µV² overflows float16, and a crisp cut needs over 8 bits of a feature."""

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        args = tuple(widened(x) if isinstance(x, Tensor) else x for x in args)
        if torch.get_default_dtype() == torch.float32 and not _DEFAULT_DTYPE.users:
            return super().__call__(*args, **kwargs)
        with _DEFAULT_DTYPE:
            return super().__call__(*args, **kwargs)


def exact_product(a: Tensor, b: Tensor) -> Tensor:
    """Return `a @ b` without autocast, for results that are subtracted from each other or go into a logarithm."""
    if not torch.jit.is_scripting():  # noqa: SIM102 (TorchScript skips only a branch on this test alone)
        if autocasting():
            with no_autocast():
                return widened(a) @ widened(b)
    return a @ b
