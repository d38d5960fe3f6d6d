"""A stored model with context behind its preprocessing and windowing, as one module that can be scripted."""

import torch
from torch import Tensor, nn

from glasswave.data.windowing import Windower
from glasswave.features.context.step import Context
from glasswave.models.network import Network
from glasswave.runs.continuous import Continuous
from glasswave.runs.store import StoredModel

# The most values of which medians are taken at once.
MAX_SORTED_VALUES = 2**22


def measures_read(network: Network) -> Tensor:
    """Return the indices of the extractor's columns that the head depends on, in any form; at least one."""
    n_measures = len(network.features.extractor.columns())
    read = network.features.extracted_read(network.head.features_read())
    if read is None:
        return torch.arange(n_measures)
    return (read % n_measures).unique() if len(read) else torch.tensor([0])


class _Measures(nn.Module):
    """Maps `(batch, channels, samples)` to the `kept` columns of the extractor."""

    def __init__(self, extractor: nn.Module, kept: Tensor) -> None:
        super().__init__()
        self.extractor = extractor
        self.kept = nn.Buffer(kept)

    def forward(self, x: Tensor) -> Tensor:
        return self.extractor(x).index_select(1, self.kept)


class _Classifier(nn.Module):
    """Maps the `kept` measures in their context, `(batch, blocks · kept)`, to `(batch, classes)` probabilities."""

    def __init__(self, network: Network, context: Context, kept: Tensor) -> None:
        super().__init__()
        self.stages = network.features.stages
        self.head = network.head
        # For each of the stages' inputs, the column that fills it. What the head does not read repeats the first.
        position = torch.zeros(len(context.log), dtype=torch.int64)
        position[kept] = torch.arange(len(kept))
        self.sources = nn.Buffer((len(kept) * torch.arange(context.n_blocks)[:, None] + position).flatten())

    def forward(self, values: Tensor) -> Tensor:
        return self.head(self.stages(values.index_select(1, self.sources)))


class _ScriptableContext(Context):
    """The context step, with what TorchScript must be told of its attributes."""

    spans_s: list[float]
    __jit_unused_properties__ = ["n_blocks", "history_s"]  # noqa: RUF012 (torch's own convention)


class ContinuousInContext(nn.Module):
    """Maps one whole recording, `(channels, samples)` in µV, to `(windows, classes)` probabilities in context.

    A first pass takes the measures of the windows that lie end to end, and keeps only those that the head reads. A
    second puts them into context. A window that lacks samples or has a flat channel gets a row of NaN, and counts
    towards no baseline and no mean.

    For `baseline=subject`, every method takes `others`: the `measures` of the person's other recordings, joined.
    """

    def __init__(self, model: StoredModel, windower: Windower, block: int) -> None:
        super().__init__()
        network = model.network
        context = network.features.context
        assert context is not None
        kept = measures_read(network)
        self.grid = Continuous(model, windower, block)
        self.grid.answer_with(_Measures(network.features.extractor, kept), len(kept))
        self.context = _ScriptableContext(context.options, context.log[kept], context.window_s)
        self.classifier = _Classifier(network, context, kept)
        self.block = block
        self.n_measures = len(kept)
        self.n_classes = len(model.classes)
        self.max_sorted_values = MAX_SORTED_VALUES
        self.history_s = context.history_s
        self.rate = float(windower.rate)
        self.samples = windower.samples
        self.min_samples = -(-2 * windower.samples * windower.down // windower.up)
        self.needs = (
            f"This model was trained with {context.options.overrides()}, so it reads each window against the rest of "
            f"its recording, and cannot take windows alone. Give it the whole raw recording: {self.grid.takes}."
        )

    def forward(self, signal: Tensor, others: Tensor | None = None) -> Tensor:
        if signal.dim() == 3 or (signal.dim() == 2 and signal.shape[1] < self.min_samples and others is None):
            raise ValueError(self.needs)
        grid = self.grid(signal)
        start_s = self._starts(grid.shape[0], signal)
        return self._probabilities(grid, start_s, grid, start_s, others)

    @torch.jit.export
    def measures(self, signal: Tensor) -> Tensor:
        """Return the `(windows, measures)` table of a recording, or of its `(epochs, channels, samples)`."""
        if signal.dim() == 3:
            return torch.cat([self.grid(epoch) for epoch in signal.unbind(0)])
        return self.grid(signal)

    @torch.jit.export
    def at(self, signal: Tensor, start_s: Tensor, others: Tensor | None = None) -> Tensor:
        """Return the probabilities of the windows that start at `start_s`, such as trials, in the recording's context.

        A window that reaches past either end of the signal gets a row of NaN.
        """
        if signal.dim() == 3:
            raise ValueError(self.needs)
        if start_s.dim() != 1 or not bool(start_s.isfinite().all()):
            raise ValueError("start_s must have one time for each window, in seconds from the signal's start.")
        grid = self.grid(signal)
        firsts = (start_s.to(signal.device).double() * self.rate).round()
        values = self.grid.at([signal] * len(firsts), firsts.long())
        return self._probabilities(values, firsts / self.rate, grid, self._starts(grid.shape[0], signal), others)

    @torch.jit.export
    def epochs(self, epochs: Tensor, onset_s: Tensor, offset_s: float = 0.0, others: Tensor | None = None) -> Tensor:
        """Return the probabilities of one window in each of a recording's ready-cut `(epochs, channels, samples)`.

        `onset_s` has the time of each epoch's first sample, and the window starts `offset_s` after that.
        """
        if epochs.dim() != 3 or (epochs.shape[0] < 2 and others is None):
            raise ValueError("epochs takes all epochs of one recording, as (epochs, channels, samples).")
        if onset_s.dim() != 1 or len(onset_s) != len(epochs) or not bool((onset_s.diff() > 0).all()):
            raise ValueError("onset_s must have one time for each epoch, in seconds and rising.")
        onset_s = onset_s.to(epochs.device).double()
        grid = self.measures(epochs)
        grid_start_s = (onset_s[:, None] + self._starts(len(grid) // len(epochs), epochs)).flatten()
        # Epochs may overlap.
        grid_start_s, order = grid_start_s.sort()
        firsts = torch.full_like(onset_s, offset_s * self.rate).round()
        values = self.grid.at(list(epochs.unbind(0)), firsts.long())
        return self._probabilities(values, onset_s + firsts / self.rate, grid[order], grid_start_s, others)

    def _starts(self, count: int, like: Tensor) -> Tensor:
        """Return the starts of `count` windows that lie end to end, in seconds."""
        return torch.arange(count, dtype=torch.float64, device=like.device) * self.samples / self.rate

    def _probabilities(
        self, values: Tensor, start_s: Tensor, grid: Tensor, grid_start_s: Tensor, others: Tensor | None
    ) -> Tensor:
        """Return the probabilities of windows with these measures and starts. Rows of NaN are unsound windows."""
        grid_rows = _sound_rows(grid)
        grid = grid[grid_rows]
        grid_start_s = grid_start_s[grid_rows]
        usual = self._usual(grid, others)
        probabilities = values.new_full([len(values), self.n_classes], float("nan"))
        sound_rows = _sound_rows(values)
        if len(sound_rows) == 0 or (usual is not None and bool(usual.isnan().any())):
            return probabilities
        with torch.no_grad():
            for rows in sound_rows.split(self.block):
                times_s = start_s[rows]
                near = (grid_start_s >= times_s.min() - self.history_s) & (grid_start_s <= times_s.max())
                in_context = self.context(values[rows], times_s, grid[near], grid_start_s[near], usual)
                probabilities[rows] = self.classifier(in_context)
        return probabilities

    def _usual(self, grid: Tensor, others: Tensor | None) -> Tensor | None:
        """Return the baseline of the recording or the subject, which is NaN without a sound window."""
        if others is not None:
            if self.context.baseline != "subject":
                raise ValueError("Only a model with context.baseline=subject takes other recordings.")
            if others.dim() != 2 or others.shape[1] != self.n_measures:
                raise ValueError("others must be what model.measures gives for the person's other recordings, joined.")
            grid = torch.cat([grid, others[_sound_rows(others)].to(grid)])
        if self.context.baseline not in ["recording", "subject"]:
            return None
        if len(grid) == 0:
            return grid.new_full([self.n_measures], float("nan"))
        parts = grid.split(max(1, self.max_sorted_values // len(grid)), 1)
        return torch.cat([self.context.median(part) for part in parts])


def _sound_rows(measures: Tensor) -> Tensor:
    return measures.isfinite().all(1).nonzero()[:, 0]
