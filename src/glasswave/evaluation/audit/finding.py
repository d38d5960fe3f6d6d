"""The form in which every nuisance is measured."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

# An entry of `features` in rules.json.
Feature = dict[str, Any]


@dataclass(frozen=True)
class Nuisance:
    """The measurements of something other than the brain that might tell the classes apart.

    Attributes:
        values: `(windows, columns)`.
        columns: In words, what each column holds.
        affects: Tells whether a feature can pick up the nuisance.
        options: The overrides that remove the nuisance, if any do.
        details: Further entries for metrics.json.
    """

    values: np.ndarray
    columns: list[str]
    affects: Callable[[Feature], bool] = lambda _: False
    options: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
