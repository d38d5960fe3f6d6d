"""A stored model behind its preprocessing and windowing, as one module that can be scripted."""

import torch
from torch import Tensor, nn

from glasswave.data.windowing import Windower
from glasswave.runs.scripted_windower import ScriptedWindower
from glasswave.runs.store import StoredModel


class Continuous(nn.Module):
    """Maps a stretch of raw signal, `(channels, samples)` in µV, to `(windows, classes)` probabilities.

    Windows lie end to end from the first sample on. One that lacks samples or has a flat channel gets a row of NaN.
    `block` windows are worked on at a time, so that the memory does not grow with the stretch.
    """

    def __init__(self, model: StoredModel, windower: Windower, block: int) -> None:
        super().__init__()
        self.windower = ScriptedWindower(windower)
        self.network = model.network
        self.block = block
        names = [channel.name for channel in windower.stream.available]
        self.n_channels = len(names)
        self.n_classes = len(model.classes)
        self.min_samples = -(-windower.samples * windower.down // windower.up)
        self.takes = f"({len(names)} channels, samples) in µV at {windower.stream.sfreq:g} Hz"

    def forward(self, signal: Tensor) -> Tensor:
        count = self._count(signal)
        probabilities = torch.full([count, self.n_classes], float("nan"), dtype=torch.float32, device=signal.device)
        with torch.no_grad():
            for done in range(0, count, self.block):
                windows, sound = self.windower(signal, done, min(self.block, count - done))
                rows = sound.nonzero()[:, 0]
                if len(rows) > 0:
                    probabilities[done + rows] = self.network(windows[rows].contiguous())
        return probabilities

    def _count(self, signal: Tensor) -> int:
        """Check the signal's shape and type, and return its number of windows."""
        if signal.dim() != 2 or signal.shape[0] != self.n_channels:
            raise ValueError(f"The model takes {self.takes}, without a batch axis, not {list(signal.shape)}.")
        if signal.dtype != torch.float32 and signal.dtype != torch.float64:
            raise ValueError(f"The model takes {self.takes}, as float32 or float64.")
        if signal.shape[1] < self.min_samples:
            raise ValueError(f"The stretch has {signal.shape[1]} samples, and one window needs {self.min_samples}.")
        return self.windower.count(signal.shape[1])
