"""What a definition consists of, and the wording that all definitions share."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeVar

from torch import nn

from glasswave.features.base import Column

Module = TypeVar("Module", bound=nn.Module)


class Step(NamedTuple):
    """A computation that several measures share, and that a report gives once. A `table` starts with its header."""

    title: str
    text: str
    table: Sequence[Sequence[str]] = ()


class Definition(NamedTuple):
    """How to compute one feature from a preprocessed window.

    Attributes:
        text: The formula, in the symbols that the steps introduce. x is one channel's window, in µV.
        steps: The shared steps that the text builds on, in the order in which they are computed.
        names_channels: Whether the text itself says which channels it reads, and how it combines them.
    """

    text: str
    steps: Sequence[Step] = ()
    names_channels: bool = False


def find(features: nn.Module, kind: type[Module]) -> Module | None:
    """Return the part of a feature module that is of this `kind`, or None if it has none."""
    return next((module for module in features.modules() if isinstance(module, kind)), None)


def part(features: nn.Module, kind: type[Module]) -> Module:
    """Return the part of a feature module that is of this `kind`, which it must have."""
    module = find(features, kind)
    if module is None:
        raise LookupError(f"The features have no {kind.__name__}.")
    return module


def band_of(column: Column) -> tuple[float, float]:
    """Return the frequency range of a feature that must have one."""
    if column.band_hz is None:
        raise LookupError(f"{column.name} has no band.")
    return column.band_hz


def exact_hertz(band: tuple[float, float]) -> str:
    """Format a frequency range with six digits. A feature's name rounds it, which is too coarse for learned edges."""
    return f"{band[0]:g}–{band[1]:g} Hz"


def numbers(values: Iterable[float]) -> str:
    return ", ".join(f"{value:.7g}" for value in values)
