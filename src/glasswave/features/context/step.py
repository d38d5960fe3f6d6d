"""Each measure relative to a baseline, and its mean over the time just past."""

from dataclasses import replace

import torch
from torch import Tensor, nn

from glasswave.errors import GlasswaveError
from glasswave.features.base import Column
from glasswave.features.context.options import ContextOptions

# The most values that the medians of the past sort at once.
MAX_SORTED_VALUES = 2**23
# A median of fewer windows is so much noisier than a later one that it would show a model where a recording starts.
MIN_BASELINE_WINDOWS = 4


class Context(nn.Module):
    """Adds to each measure its value relative to a baseline, and its means over the time just past. Fits nothing.

    For a window that starts at t and lasts w, with the value x, and grid windows that start at t_i with the values x_i:

        baseline   b = the median of the x_i of the recording, of the subject, or with t − far ≤ t_i ≤ t − near
        relative   x / b for a logarithmic measure, and x − b for any other
        mean over T   of x and the x_i with t + w − T ≤ t_i ≤ t − w;  geometric for a logarithmic measure

    Early in a recording, where no grid window is old enough for the past's baseline, all earlier ones serve. The very
    first window is its own baseline. The output has the measures, then their relative values, then each mean.

    Args:
        options: The baseline and the means.
        log: `(measures,)`, true for the logarithmic measures.
        window_s: The length of a window.

    Source:
        The project's own. YASA's sleep staging also smooths its features in time, and scales them by the night.
    """

    def __init__(self, options: ContextOptions, log: Tensor, window_s: float) -> None:
        super().__init__()
        self.options = options
        self.log = nn.Buffer(log, persistent=False)
        self.window_s = window_s
        # TorchScript reads plain attributes only.
        self.baseline = options.baseline or ""
        self.spans_s = options.spans_s
        self.near_s = max(float(options.past_s[0]), window_s)
        self.far_s = float(options.past_s[1])
        self.max_sorted_values = MAX_SORTED_VALUES
        self.tiny = 1e-12
        # Times that differ by less are the same, so that rounding does not move a window across a limit.
        self.slack_s = 1e-3 * window_s

        if too_short := [span for span in self.spans_s if span + self.slack_s < 2 * window_s]:
            raise GlasswaveError(f"context.mean_s={too_short[0]:g} holds fewer than two windows of {window_s:.4g} s.")
        needed_s = self.near_s + (MIN_BASELINE_WINDOWS - 1) * window_s
        if self.baseline == "past" and self.far_s + self.slack_s < needed_s:
            raise GlasswaveError(
                f"context.past_s holds fewer than {MIN_BASELINE_WINDOWS} windows of {window_s:.4g} s. "
                f"Let it reach back {needed_s:.4g} s or more."
            )

    @property
    def n_blocks(self) -> int:
        """How many columns each measure becomes."""
        return 1 + bool(self.baseline) + len(self.spans_s)

    @property
    def history_s(self) -> float:
        """How long before a window's start a grid window can start and still count, apart from a whole baseline."""
        return max([0.0, *self.spans_s, self.far_s if self.baseline == "past" else 0.0]) + self.slack_s

    def for_measures(self, measures: Tensor) -> "Context":
        """Return the same step for only the measures with these indices."""
        return Context(self.options, self.log[measures], self.window_s)

    def forward(
        self, values: Tensor, start_s: Tensor, grid: Tensor, grid_start_s: Tensor, usual: Tensor | None = None
    ) -> Tensor:
        """Return the `(windows, n_blocks · measures)` values in context.

        Args:
            values: `(windows, measures)`, of any windows of one recording.
            start_s: `(windows,)` float64, their starts.
            grid: `(grid windows, measures)`, of the recording's sound grid windows, at least those within `history_s`.
            grid_start_s: `(grid windows,)` float64, rising.
            usual: `(measures,)`, the `median` over the recording's or the subject's grid. Only those baselines need it.
        """
        blocks = [values]
        if self.baseline == "past":
            blocks.append(self._relative(values, self._past_medians(values, start_s, grid, grid_start_s)))
        elif self.baseline != "":
            assert usual is not None
            blocks.append(self._relative(values, usual.expand_as(values)))
        if len(self.spans_s) > 0:
            blocks.extend(self._means(values, start_s, grid, grid_start_s))
        return torch.cat(blocks, 1)

    def median(self, grid: Tensor) -> Tensor:
        """Return the `(measures,)` medians of `(grid windows, measures)`; of an even number, the middle two's mean."""
        ordered = grid.T.contiguous().sort(1).values
        count = grid.shape[0]
        return (ordered[:, (count - 1) // 2] + ordered[:, count // 2]) / 2

    def _relative(self, values: Tensor, baseline: Tensor) -> Tensor:
        # The other columns divide by 1, so that their unused ratio cannot overflow.
        divisor = torch.where(self.log, baseline.clamp_min(self.tiny), 1.0)
        return torch.where(self.log, values / divisor, values - baseline)

    def _grid_rows(self, grid_start_s: Tensor, earliest_s: Tensor, latest_s: Tensor) -> tuple[Tensor, Tensor]:
        """Return for each pair of times the first grid row that starts within them, and the row after the last."""
        first = torch.searchsorted(grid_start_s, earliest_s - self.slack_s)
        stop = torch.searchsorted(grid_start_s, latest_s + self.slack_s, right=True)
        return first, torch.maximum(first, stop)

    def _means(self, values: Tensor, start_s: Tensor, grid: Tensor, grid_start_s: Tensor) -> list[Tensor]:
        """Return the `(windows, measures)` means over each span."""
        # In float64, a difference of running sums is exact to float32, wherever the sums began.
        own = self._on_mean_scale(values)
        running = torch.cat([own.new_zeros([1, own.shape[1]]), self._on_mean_scale(grid)]).cumsum(0)
        means = []
        for span_s in self.spans_s:
            first, stop = self._grid_rows(grid_start_s, start_s + self.window_s - span_s, start_s - self.window_s)
            mean = (own + running[stop] - running[first]) / (1 + stop - first)[:, None]
            geometric = torch.where(self.log, mean, 0.0).exp()
            means.append(torch.where(self.log, geometric, mean).to(values.dtype))
        return means

    def _on_mean_scale(self, values: Tensor) -> Tensor:
        values = values.double()
        return torch.where(self.log, values.clamp_min(self.tiny).log(), values)

    def _past_medians(self, values: Tensor, start_s: Tensor, grid: Tensor, grid_start_s: Tensor) -> Tensor:
        """Return each window's `(windows, measures)` baseline from the time before it."""
        if values.shape[0] == 0 or grid.shape[0] == 0:
            return values
        first, stop = self._grid_rows(grid_start_s, start_s - self.far_s, start_s - self.near_s)
        stop_of_all_earlier = self._grid_rows(grid_start_s, start_s - self.far_s, start_s - self.window_s)[1]
        counts = torch.where(stop > first, stop, stop_of_all_earlier) - first

        width = max(1, int(counts.max()))
        offsets = torch.arange(width, device=grid.device)
        chunk = max(1, self.max_sorted_values // (width * grid.shape[1]))
        medians = []
        for done in range(0, values.shape[0], chunk):
            count = counts[done : done + chunk, None]  # (windows, 1)
            rows = (first[done : done + chunk, None] + offsets).clamp_max(grid.shape[0] - 1)
            earlier = grid[rows].masked_fill((offsets >= count)[:, :, None], float("inf"))  # (windows, width, measures)
            middles = torch.cat([(count - 1).clamp_min(0) // 2, count // 2], 1)[:, :, None]
            medians.append(earlier.sort(1).values.gather(1, middles.expand(-1, -1, grid.shape[1])).mean(1))
        return torch.where(counts[:, None] > 0, torch.cat(medians), values)

    def has_history(self, start_s: Tensor, grid_start_s: Tensor) -> Tensor:
        """Return which windows have enough of the recording before them to be trained on, as a `(windows,)` mask.

        A mean or a median of few windows is noisy, and a model that learned this would know a window's position. A mean
        needs the recording to reach back over its whole span, and may lack a third of its windows to bad signal.
        """
        enough = torch.ones_like(start_s, dtype=torch.bool)
        for span_s in self.spans_s:
            earliest_s = start_s + self.window_s - span_s
            first, stop = self._grid_rows(grid_start_s, earliest_s, start_s - self.window_s)
            n_earlier = int((span_s + self.slack_s) / self.window_s) - 1
            enough &= stop - first >= 2 * n_earlier // 3
            enough &= (grid_start_s[:1] < (earliest_s + self.window_s - self.slack_s)[:, None]).any(1)
        if self.baseline == "past":
            first, stop = self._grid_rows(grid_start_s, start_s - self.far_s, start_s - self.near_s)
            enough &= stop - first >= MIN_BASELINE_WINDOWS
        return enough

    def columns(self, measures: list[Column]) -> list[Column]:
        """Describe the output, given the description of the measures."""
        columns = list(measures)
        if self.baseline:
            columns += [self._relative_column(measure) for measure in measures]
        for span_s in self.spans_s:
            words = f"mean of the last {span_s:g} s"
            columns += [replace(measure, name=f"{measure.name}, {words}", context="mean") for measure in measures]
        return columns

    def _relative_column(self, measure: Column) -> Column:
        usual = {
            "recording": "this recording's usual",
            "subject": "this person's usual",
            "past": f"the usual {self.near_s:g}–{self.far_s:g} s before",
        }[self.baseline]
        if measure.log:
            return replace(measure, name=f"{measure.name}, times {usual}", unit="", context="baseline")
        return replace(measure, name=f"{measure.name}, minus {usual}", context="baseline")
