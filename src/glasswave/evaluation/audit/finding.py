"""The form in which every nuisance is measured, or said to be out of the audit's reach."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

# An entry of `features` in rules.json. The audit adds `reads_hz`, the frequency ranges that its value depends on.
Feature = dict[str, Any]


@dataclass(frozen=True)
class Nuisance:
    """The measurements of something other than the brain that might tell the classes apart.

    Attributes:
        values: `(windows, columns)`.
        columns: In words, what each column holds.
        affects: Tells whether a feature can pick up the nuisance.
        max_hz: The `features.max_hz` under which no feature is affected, for a nuisance at high frequencies.
        name_parts: Gives the texts for `features.exclude` that rule out an affected feature and its like.
        filter_options: The overrides that take the nuisance out of the signal itself, if any do.
        details: Further entries for metrics.json.
    """

    values: np.ndarray
    columns: list[str]
    affects: Callable[[Feature], bool] = lambda _: False
    max_hz: float | None = None
    name_parts: Callable[[Feature], list[str]] | None = None
    filter_options: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class NotRun:
    """A check that the data does not allow.

    Attributes:
        reason: Why, as a clause.
        affects: Tells whether a feature could pick up the nuisance although the audit cannot see it.
    """

    reason: str
    affects: Callable[[Feature], bool] = lambda _: False
