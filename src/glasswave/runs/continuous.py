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
        self.network: nn.Module = model.network
        self.block = block
        names = [channel.name for channel in windower.stream.available]
        self.n_channels = len(names)
        self.n_outputs = len(model.classes)
        self.min_samples = -(-windower.samples * windower.down // windower.up)
        self.takes = f"({len(names)} channels, samples) in µV at {windower.stream.sfreq:g} Hz"

    def answer_with(self, network: nn.Module, n_outputs: int) -> None:
        """Give the `n_outputs` values of another module for each window, in place of the model's probabilities."""
        self.network = network
        self.n_outputs = n_outputs

    def forward(self, signal: Tensor) -> Tensor:
        count = self._count(signal)
        outputs = torch.full([count, self.n_outputs], float("nan"), dtype=torch.float32, device=signal.device)
        with torch.no_grad():
            for done in range(0, count, self.block):
                windows, sound = self.windower(signal, done, min(self.block, count - done))
                rows = sound.nonzero()[:, 0]
                if len(rows) > 0:
                    outputs[done + rows] = self.network(windows[rows].contiguous())
        return outputs

    def at(self, signals: list[Tensor], firsts: Tensor) -> Tensor:
        """Return a row for one window of each signal, which starts at that signal's resampled sample in `firsts`."""
        outputs = torch.full([len(signals), self.n_outputs], float("nan"), dtype=torch.float32, device=firsts.device)
        with torch.no_grad():
            for done in range(0, len(signals), self.block):
                rows: list[int] = []
                windows: list[Tensor] = []
                for row in range(done, min(done + self.block, len(signals))):
                    first = int(firsts[row])
                    if self.windower.fits(first, signals[row].shape[1]):
                        window, sound = self.windower.cut(signals[row], first, 1)
                        if bool(sound[0]):
                            rows.append(row)
                            windows.append(window.clone())
                if len(rows) > 0:
                    outputs[torch.tensor(rows, device=firsts.device)] = self.network(torch.cat(windows))
        return outputs

    def _count(self, signal: Tensor) -> int:
        """Check the signal's shape and type, and return its number of windows."""
        if signal.dim() != 2 or signal.shape[0] != self.n_channels:
            raise ValueError(f"The model takes {self.takes}, without a batch axis, not {list(signal.shape)}.")
        if signal.dtype != torch.float32 and signal.dtype != torch.float64:
            raise ValueError(f"The model takes {self.takes}, as float32 or float64.")
        if signal.shape[1] < self.min_samples:
            raise ValueError(f"The stretch has {signal.shape[1]} samples, and one window needs {self.min_samples}.")
        return self.windower.count(signal.shape[1])
