"""What training would get from a dataset, without training."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from glasswave.data.loading import load_windows
from glasswave.data.recordings.cutting import Streaming
from glasswave.data.windows import WindowSet
from glasswave.evaluation.splits import Protocol
from glasswave.options import call_checked


class Amount(NamedTuple):
    """`seconds` is the time that the windows cover; where they overlap, it counts once."""

    groups: int
    recordings: int
    seconds: float
    windows: int


@dataclass(frozen=True)
class Survey:
    """A dataset's windows, and the protocol that is to split them."""

    windows: WindowSet
    protocol: Protocol

    @classmethod
    def from_config(cls, config: Mapping[str, Any]) -> "Survey":
        protocol = call_checked(Protocol, "protocol", config["protocol"])
        return cls(load_windows(config, Streaming(always=True)), protocol)

    @property
    def window_s(self) -> float:
        return self.windows.window_samples / self.windows.sfreq

    def amount(self, name: str | None = None) -> Amount:
        """Return how much data there is of the class `name`, or of all classes."""
        windows = self.windows
        rows = slice(None) if name is None else windows.labels == windows.classes.index(name)
        names, recordings = np.unique(windows.recordings[rows], return_inverse=True)
        order = np.lexsort((windows.start_s[rows], recordings))
        steps = np.where(np.diff(recordings[order]), np.inf, np.diff(windows.start_s[rows][order]))
        seconds = self.window_s + float(np.minimum(steps, self.window_s).sum())
        return Amount(len(np.unique(windows.groups[rows])), len(names), seconds, len(order))

    def folds(self) -> int:
        """Return the number of folds. If the split cannot be made, raise the error that training would."""
        return len(self.protocol.splits(self.windows))
