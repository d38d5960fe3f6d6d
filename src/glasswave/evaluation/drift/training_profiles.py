"""The profiles of a model's training recordings, which runs and estimators store."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from glasswave.data.file_windows import FileWindows
from glasswave.evaluation.drift.profile import N_COLUMNS, evenly, segment_profiles

# These bound the time and memory that a corpus takes.
MAX_PROFILES = 256
MAX_WINDOWS = 2048
MAX_WINDOWS_EACH = 32


@dataclass(frozen=True)
class TrainingProfiles:
    """What the training recordings were like.

    Attributes:
        medians: `(profiles, columns)`, one for each class in each recording: a new one may hold a single state.
        scatter: `(columns, columns)`, the covariance of the segments within one of them.
        n_groups: The number of people whom they come from.
    """

    medians: np.ndarray
    scatter: np.ndarray
    n_groups: int

    @classmethod
    def of(
        cls, x: np.ndarray | FileWindows, sfreq: float, recordings: np.ndarray, labels: np.ndarray, n_groups: int
    ) -> "TrainingProfiles":
        """Measure a sample of the windows `x`. `recordings` and `labels` have an entry for each window."""
        # Sorted by class first, so that an even sample holds the classes in their proportions.
        _, recording = np.unique(recordings, return_inverse=True)
        state = labels.astype(np.int64) * len(labels) + recording
        order = np.argsort(state, kind="stable")
        edges = np.flatnonzero(np.diff(state[order], prepend=-1, append=-1))
        chosen = evenly(len(edges) - 1, MAX_PROFILES)
        windows_each = min(MAX_WINDOWS_EACH, MAX_WINDOWS // len(chosen))

        medians = []
        deviations = []
        for start, stop in zip(edges[chosen], edges[chosen + 1], strict=True):
            rows = order[start + evenly(stop - start, windows_each)]
            segments = segment_profiles(x[rows], sfreq)
            medians.append(np.median(segments, 0))
            deviations.append(segments - segments.mean(0))
        pooled = np.concatenate(deviations)
        scatter = pooled.T @ pooled / max(1, len(pooled) - len(medians))
        return cls(np.array(medians), scatter, n_groups)

    def joined(self, other: "TrainingProfiles") -> "TrainingProfiles":
        """Return these profiles with those of further training data."""
        return replace(self, medians=np.concatenate([self.medians, other.medians]))

    def arrays(self) -> dict[str, Any]:
        """Return the profiles as they are stored. Other bands or columns would need other keys."""
        return {"profiles": self.medians, "profile_scatter": self.scatter, "profile_groups": np.array(self.n_groups)}

    @classmethod
    def from_arrays(cls, stored: Mapping[str, np.ndarray]) -> "TrainingProfiles":
        medians = stored["profiles"].reshape(-1, N_COLUMNS)
        scatter = stored["profile_scatter"].reshape(N_COLUMNS, N_COLUMNS)
        n_groups = int(stored["profile_groups"].item())
        if not len(medians) or n_groups < 1:
            raise ValueError("the training profiles are empty")
        return cls(medians, scatter, n_groups)
