"""The check for an estimator, which knows no recordings and has no folder to store anything in."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from glasswave.evaluation.drift.doubts import doubts
from glasswave.evaluation.drift.profile import MAX_SEGMENTS, evenly
from glasswave.evaluation.drift.training_profiles import TrainingProfiles
from glasswave.models.network import Network

# Windows without groups are taken to come from so many people.
ASSUMED_PEOPLE = 10


@dataclass(frozen=True)
class Monitor:
    """Checks new windows against what the training windows were like.

    Attributes:
        profiles: The profiles of the training windows.
        ranges: `(2, features)`, the least and the greatest value of each feature in training.
    """

    profiles: TrainingProfiles
    ranges: np.ndarray

    @classmethod
    def of(
        cls, x: np.ndarray, sfreq: float, labels: np.ndarray, groups: np.ndarray | None, values: Iterable[np.ndarray]
    ) -> "Monitor":
        """Measure the training windows `x`, whose feature `values` come in chunks."""
        if groups is None:
            # Only single windows are sure not to mix people, whose differences a median would hide.
            profiles = TrainingProfiles.of(x, sfreq, np.arange(len(x)), labels, min(len(x), ASSUMED_PEOPLE))
        else:
            profiles = TrainingProfiles.of(x, sfreq, groups, labels, len(np.unique(groups)))
        return cls(profiles, _extremes(np.concatenate([_extremes(chunk) for chunk in values])))

    def widened(self, x: np.ndarray, sfreq: float, values: np.ndarray) -> "Monitor":
        """Return a monitor to which these windows are ordinary too."""
        further = Monitor.of(x, sfreq, np.zeros(len(x), int), None, [values, self.ranges])
        return Monitor(self.profiles.joined(further.profiles), further.ranges)

    def doubts(self, network: Network, x: np.ndarray, sfreq: float, values: np.ndarray, rows: np.ndarray) -> list[str]:
        """Return sentences on how the `rows` of the windows `x`, taken together, are unlike the training data."""
        rows = rows[evenly(len(rows), MAX_SEGMENTS)]
        return doubts(network, self.profiles, self.ranges, self.profiles.n_groups, x[rows], sfreq, values[rows])

    def arrays(self) -> dict[str, Any]:
        """Return plain arrays, so that a pickle names no inner module."""
        return self.profiles.arrays() | {"ranges": self.ranges}

    @classmethod
    def from_arrays(cls, stored: Mapping[str, np.ndarray]) -> "Monitor":
        return cls(TrainingProfiles.from_arrays(stored), stored["ranges"])


def _extremes(values: np.ndarray) -> np.ndarray:
    return np.stack([values.min(0), values.max(0)])
