"""The files behind a loaded dataset, from which the unlabelled windows are read when a context needs them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from glasswave.data.blockwise import faults
from glasswave.data.preprocessing import Preprocessing
from glasswave.data.windowing import Windower
from glasswave.data.windows import WholeRecording


@dataclass(frozen=True)
class DatasetFiles:
    """A dataset's `files` by recording, with the `preprocessing` and the length in `samples` of its windows."""

    files: dict[str, WholeRecording]
    preprocessing: Preprocessing
    samples: int

    def grid(self, recording: str) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield in blocks the sound windows that lie end to end in a recording, and their starts."""
        whole = self.files[recording]
        windower = Windower(whole.reopened(), self.preprocessing, self.samples)
        for block in windower.blocks():
            is_sound = faults(block, windower, whole.bad) == ""
            if is_sound.any():
                yield block.x[is_sound], block.start_s[is_sound]
