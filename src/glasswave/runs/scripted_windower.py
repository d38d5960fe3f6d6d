"""`data.windowing.Windower` and its preprocessing once more, in the tensor operations that TorchScript can hold.

It follows them step by step, blocks included, and takes every kernel from them. Each export is compared with them.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from glasswave.data.windowing import MAX_MICROVOLTS, Windower
from glasswave.features.transforms import filters
from glasswave.features.transforms.banded import correlate_long


class ScriptedWindower(nn.Module):
    """Cuts windows end to end from `(channels, samples)`, whose rows are all channels of the `windower`'s stream."""

    phases: Tensor
    kernel: Tensor

    def __init__(self, windower: Windower) -> None:
        super().__init__()
        steps = windower.preprocessing
        stream = windower.stream
        self.samples = windower.samples
        self.up = windower.up
        self.down = windower.down
        self.margin = steps.margin(stream.sfreq)
        self.limit = MAX_MICROVOLTS
        # Each input is one row minus another. The row after the last is zero.
        rows = dict[str | None, int](zip(stream.channels, stream.indices, strict=True))
        rows[None] = len(stream.available)
        terms = windower.derivation.terms if windower.derivation else [(name, None) for name in stream.channels]
        self.plus = [rows[added] for added, _ in terms]
        self.minus = [rows[subtracted] for _, subtracted in terms]
        self.kept = steps.kept()
        self.referenced = bool(steps.references())
        self.references = steps.references() or [0]  # TorchScript cannot type an empty list.
        resampler = filters.resampler_for(self.up, self.down, steps.steep) if self.up != self.down else None
        self.width = resampler.width if resampler else 0
        self.banded = self.up < filters.MANY_PHASES
        self.register_buffer("phases", resampler.kernel.float() if resampler else torch.empty(0))
        kernel = steps.kernel(stream.sfreq)
        self.gain = 1.0 if kernel is None else float(kernel.sum())
        self.register_buffer("kernel", torch.empty(0) if kernel is None else torch.from_numpy(kernel).float())

    def count(self, length: int) -> int:
        """Return how many windows a raw signal of `length` samples holds."""
        return length * self.up // self.down // self.samples

    def fits(self, first: int, length: int) -> bool:
        """Return whether a raw signal of `length` samples holds the window at the resampled sample `first`."""
        return first >= 0 and first + self.samples <= length * self.up // self.down

    def forward(self, signal: Tensor, done: int, count: int) -> tuple[Tensor, Tensor]:
        """Return `count` windows after the first `done`, and which of them are complete and nowhere flat.

        The windows are float32 `(count, channels, samples)`.
        """
        return self.cut(signal, done * self.samples, count)

    def cut(self, signal: Tensor, first: int, count: int) -> tuple[Tensor, Tensor]:
        """Return what `forward` does, for `count` windows from the resampled sample `first` on."""
        last = first + count * self.samples
        length = signal.shape[1]
        start = first // self.up * self.down - self.margin
        stop = (last + self.up - 1) // self.up * self.down + self.margin
        raw = functional.pad(signal[:, max(start, 0) : min(stop, length)].double(), [0, 0, 0, 1])
        raw = raw[self.plus] - raw[self.minus]
        edges = torch.arange(first, last + 1, self.samples, device=raw.device) * self.down // self.up
        sound = self.sound(raw, edges - max(start, 0))
        _bridge(raw, self.limit)
        if start < 0 or stop > length:
            raw = _mirrored(raw, max(0, -start), max(0, stop - length))
        # The raw block starts on a multiple of `up`, which may be a little before its first window.
        offset = first % self.up
        x = self.processed(raw)[:, offset : offset + last - first]
        windows = x.reshape(-1, count, self.samples).transpose(0, 1)  # (count, channels, samples)
        return windows, sound

    def sound(self, raw: Tensor, edges: Tensor) -> Tensor:
        """Return which of the windows between the `edges` of `raw` are complete, and flat on no channel."""
        # Before resampling, windows can differ in length by a sample; the shorter ones repeat their last.
        reach = torch.arange(self.samples * self.down // self.up + 1, device=raw.device)
        windows = raw[:, torch.minimum(edges[:-1, None] + reach, edges[1:, None] - 1)]
        highest = windows.amax(2)
        lowest = windows.amin(2)
        return ((highest < self.limit) & (lowest > -self.limit)).all(0) & (highest != lowest)[self.kept].all(0)

    def processed(self, padded: Tensor) -> Tensor:
        """Re-reference, resample and filter `(channels, samples)`, and cut off its margins."""
        if self.referenced:
            padded = (padded - padded[self.references].mean(0))[self.kept]
        margin = self.margin * self.up // self.down
        if margin == 0:
            return padded.float()
        # An amplifier's offset would take up most of float32's digits, so it goes around the filters.
        offset = padded.mean(1, keepdim=True)
        x = (padded - offset).float()
        if self.up != self.down:
            x = self._resampled(x)
        if self.kernel.numel() > 0:
            x = _convolved(x, self.kernel)
        return x[:, margin:-margin] + (offset * self.gain).float()

    def _resampled(self, x: Tensor) -> Tensor:
        """Resample `(channels, samples)` with the polyphase filter."""
        padded = functional.pad(x, [self.width, self.width + self.down])
        if self.banded:
            phases = torch.stack([correlate_long([padded], taps, self.down) for taps in self.phases.unbind(0)], 2)
        else:
            phases = functional.conv1d(padded[:, None], self.phases, stride=self.down).transpose(1, 2)
        return phases.flatten(1)[:, : x.shape[1] * self.up // self.down]


def _bridge(raw: Tensor, limit: float) -> None:
    """Draw straight lines over missing samples, in place."""
    for channel in raw.unbind(0):
        sound = channel.abs() < limit
        if not bool(sound.any()):
            channel.zero_()
        elif not bool(sound.all()):
            known = sound.nonzero()[:, 0]
            lacking = (~sound).nonzero()[:, 0]
            place = torch.searchsorted(known, lacking)
            left = known[(place - 1).clamp_min(0)]
            right = known[place.clamp_max(len(known) - 1)]
            share = (lacking - left).double() / (right - left).clamp_min(1)
            channel[lacking] = channel[left] + share * (channel[right] - channel[left])


def _mirrored(x: Tensor, before: int, after: int) -> Tensor:
    """Pad `x` as NumPy's `reflect` does.

    Unlike torch's, that goes back and forth where a filter is longer than the signal.
    """
    positions = torch.arange(-before, x.shape[1] + after, device=x.device)
    return x[:, mirrored_positions(positions, torch.tensor(x.shape[1], device=x.device))]


def mirrored_positions(positions: Tensor, length: Tensor) -> Tensor:
    """Fold positions before the start or past the end of a signal back into it."""
    period = (2 * (length - 1)).clamp_min(1)
    within_period = positions.remainder(period)
    return torch.minimum(within_period, period - within_period)


def _convolved(x: Tensor, kernel: Tensor) -> Tensor:
    """Convolve `(channels, samples)` without a delay. The ends wrap around, but only within the margins."""
    size = 16
    while size < x.shape[1]:
        size *= 2
    if size // 4 * 3 >= x.shape[1]:
        size = size // 4 * 3
    product = torch.fft.irfft(torch.fft.rfft(x, size) * torch.fft.rfft(kernel, size), size)
    return product.roll(-(len(kernel) // 2), 1)[:, : x.shape[1]]
