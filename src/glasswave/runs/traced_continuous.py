"""The continuous export in a form that `torch.export` can hold: fixed shapes, and no branch on the signal's values."""

from copy import deepcopy

import torch
from torch import Tensor, nn
from torch.nn import functional

from glasswave.runs.continuous import Continuous
from glasswave.runs.scripted_windower import mirrored_positions


class _Block(nn.Module):
    """Computes the probabilities of one block of windows, with NaN for a window that is flat or lacks samples."""

    def __init__(self, continuous: Continuous) -> None:
        super().__init__()
        self.windower = continuous.windower
        # A gradient would make the loop keep every block in memory.
        self.network = deepcopy(continuous.network).requires_grad_(False)
        self.count = continuous.block
        # A block may start anywhere within the `up` resampled samples that stem from `down` raw ones.
        periods = -(-(self.count * self.windower.samples + self.windower.up - 1) // self.windower.up)
        self.raw_samples = periods * self.windower.down + 2 * self.windower.margin

    def forward(self, raw: Tensor, first: Tensor) -> Tensor:
        """Return `(windows, classes)` from `raw`, which is `(channels, raw_samples)` with its margins.

        The block starts at the resampled sample `first`.
        """
        windower = self.windower
        offset = first % windower.up
        raw = functional.pad(raw, [0, 0, 0, 1])
        raw = raw[windower.plus] - raw[windower.minus]
        resampled_edges = offset + torch.arange(self.count + 1) * windower.samples
        sound = windower.sound(raw, resampled_edges * windower.down // windower.up + windower.margin)
        processed = windower.processed(_bridged(raw, windower.limit))
        processed = processed.index_select(1, offset + torch.arange(self.count * windower.samples))
        windows = processed.reshape(-1, self.count, windower.samples).transpose(0, 1)  # (windows, channels, samples)
        return torch.where(sound[:, None], self.network(windows.contiguous()), torch.nan)


def _bridged(raw: Tensor, limit: float) -> Tensor:
    """Return `raw` with straight lines drawn over its missing samples."""
    length = raw.shape[1]
    known = raw.abs() < limit
    values = torch.where(known, raw, 0)
    position = torch.arange(length)
    before = torch.where(known, position, -1).cummax(1).values
    after = torch.where(known, position, length).flip(1).cummin(1).values.flip(1)
    # At either end there is a known sample on one side only, and its value is held.
    left = torch.where(before < 0, after, before).clamp_max(length - 1)
    right = torch.where(after == length, left, after)
    share = (position - left).double() / (right - left).clamp_min(1)
    return torch.lerp(values.gather(1, left), values.gather(1, right), share)


class Loop(nn.Module):
    """Runs a traced `_Block` over a signal of any length."""

    def __init__(self, continuous: Continuous) -> None:
        super().__init__()
        block = _Block(continuous)
        example = (torch.zeros(continuous.n_channels, block.raw_samples, dtype=torch.float64), torch.tensor(0))
        # The loop's body is traced from Python bytecode, which fails on the network's own code but not on its graph.
        self.block = torch.export.export(block, example).module(check_guards=False)
        self.raw_samples = block.raw_samples
        self.count = block.count
        self.n_outputs = continuous.n_outputs
        self.samples = block.windower.samples
        self.up = block.windower.up
        self.down = block.windower.down
        self.margin = block.windower.margin

    def forward(self, signal: Tensor) -> Tensor:
        """Return `(windows, classes)` probabilities from `(channels, samples)`."""
        outputs, last_row = self.with_spare_row(signal)
        # With a slice in place of the mask, torch would refuse a signal that holds exactly one window.
        return outputs[torch.arange(outputs.shape[0]) < last_row]

    def with_spare_row(self, signal: Tensor) -> tuple[Tensor, Tensor]:
        """Return a row for each window and then one of NaN, and the index of that last row."""
        length = torch.full([], signal.shape[1], dtype=torch.int64)
        n_windows = signal.shape[1] * self.up // (self.down * self.samples)
        last_row = torch.full([], n_windows, dtype=torch.int64)

        def unfinished(done: Tensor, probabilities: Tensor) -> Tensor:
            return done < last_row

        def next_block(done: Tensor, probabilities: Tensor) -> tuple[Tensor, Tensor]:
            first = done * self.samples
            positions = first // self.up * self.down - self.margin + torch.arange(self.raw_samples)
            # Unlike a cast, the product does not tie the graph to the example's dtype.
            raw = signal.index_select(1, mirrored_positions(positions, length)) * torch.ones(1, dtype=torch.float64)
            rows = torch.minimum(done + torch.arange(self.count), last_row)
            return done + self.count, probabilities.index_put((rows,), self.block.forward(raw, first))

        # Windows past the signal's end all land in one spare row.
        start = (torch.zeros([], dtype=torch.int64), torch.zeros(n_windows + 1, self.n_outputs))
        _, probabilities = torch.while_loop(unfinished, next_block, start)
        is_window = torch.arange(n_windows + 1) < last_row
        return torch.where(is_window[:, None], probabilities, torch.nan), last_row


def traced_continuous(continuous: Continuous) -> torch.export.ExportedProgram:
    """Trace the module for a signal of any length from one window on."""
    example = torch.zeros(continuous.n_channels, 4 * continuous.min_samples, dtype=torch.float64)
    samples = torch.export.Dim.DYNAMIC(min=continuous.min_samples)
    return torch.export.export(Loop(continuous), (example,), dynamic_shapes={"signal": {1: samples}})
