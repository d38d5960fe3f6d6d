"""`seen.npz`: enough about a run's training data to recognise it again, and to tell what is unlike it."""

import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from torch import Tensor

from glasswave.compat.stored_runs import training_groups
from glasswave.data.windows import WindowSet
from glasswave.evaluation.drift.training_profiles import TrainingProfiles
from glasswave.runs.format import reading_run
from glasswave.system.atomic import replacing

NAME = "seen.npz"
# 400 kB. Of more windows, an even sample is kept.
MAX_FINGERPRINTS = 50_000


@dataclass(frozen=True)
class Seen:
    """What a run knows of its training data; None where its files do not say.

    `ranges` is `(2, features)`: the lowest and the highest values."""

    groups: np.ndarray | None
    fingerprints: np.ndarray | None = None
    ranges: np.ndarray | None = None
    profiles: TrainingProfiles | None = None


def write_seen(folder: Path, windows: WindowSet, values: Tensor) -> None:
    """Write `seen.npz`. `values` are the final model's features of the `windows`, or their extremes."""
    groups = np.unique(windows.groups).astype(str)
    profiles = TrainingProfiles.of(windows.x, windows.sfreq, windows.recordings, windows.labels, len(groups))
    with replacing(folder / NAME) as scratch:
        np.savez_compressed(
            scratch,
            groups=groups,
            fingerprints=np.unique(windows.fingerprints())[:MAX_FINGERPRINTS],
            ranges=np.stack([edge.detach().cpu().numpy() for edge in values.aminmax(dim=0)]),
            **profiles.arrays(),
        )


def read_seen(folder: Path, features: int) -> Seen:
    """Read what the run in `folder` knows of its training data. `features` is the number of its model's features."""
    if (path := folder / NAME).is_file():
        with reading_run(path), path.open("rb") as file:
            try:
                with np.lib.npyio.NpzFile(file, allow_pickle=False) as stored:
                    ranges = stored["ranges"].reshape(2, features)
                    profiles = TrainingProfiles.from_arrays(stored) if "profiles" in stored else None
                    return Seen(stored["groups"], stored["fingerprints"], ranges, profiles)
            except (zipfile.BadZipFile, zlib.error) as error:
                raise ValueError(error) from None
    if (path := folder / "predictions.csv").is_file():
        with reading_run(path):
            return Seen(np.array(training_groups(path)))
    return Seen(None)
