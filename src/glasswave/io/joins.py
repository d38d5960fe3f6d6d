"""Joins and epochs that a sidecar states and the recording's own file does not hold."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from glasswave.errors import GlasswaveError, warn
from glasswave.io.recording import Stretch
from glasswave.io.stream import Stream


@dataclass(frozen=True)
class StatedJoins:
    """Where the sidecars of a recording say that its signal is not continuous.

    Attributes:
        onsets: The time of each join, in seconds.
        recording_type: BIDS's `RecordingType`: continuous, discontinuous or epoched.
        epoch_s: BIDS's `EpochLength`, if it is stated.
        longest_event_s: The duration of the longest event. One that outlasts an epoch labels a state, not a trial.
    """

    onsets: tuple[float, ...] = ()
    recording_type: str = "continuous"
    epoch_s: float | None = None
    longest_event_s: float = 0.0

    def apply_to(self, stream: Stream) -> None:
        """Split the stream's stretches at the joins and between the epochs."""
        if stream.contents.epoched or not stream.stretches:
            return
        if self.recording_type == "epoched" and self.epoch_s:
            epochs = _epochs(stream, self.epoch_s)
            stream.stretches = _split_at(epochs, self.onsets, stream.sfreq)
            has_states = self.longest_event_s > self.epoch_s + 1.5 / stream.sfreq
            stream.contents = replace(stream.contents, epoched=stream.stretches == epochs and not has_states)
            return
        stream.stretches = _split_at(stream.stretches, self.onsets, stream.sfreq)
        if self.recording_type != "continuous" and len(stream.stretches) == 1:
            remedy = "EpochLength to it" if self.recording_type == "epoched" else "boundary rows to the events"
            warn(
                f"{stream.path} has the RecordingType {self.recording_type} in its sidecar, but nothing says where "
                f"its joins are, so windows may span them. Add {remedy}."
            )


def _pieces(stretch: Stretch, edges: Sequence[int], sfreq: float) -> list[Stretch]:
    """Return the parts of a stretch between neighbouring `edges`, which are sample numbers."""
    return [Stretch(start, stop, stretch.onset + (start - stretch.start) / sfreq) for start, stop in pairwise(edges)]


def _split_at(stretches: list[Stretch], onsets: Sequence[float], sfreq: float) -> list[Stretch]:
    """Return the stretches, split at these times in seconds."""
    pieces = []
    for stretch in stretches:
        # EEGLAB puts a boundary half a sample before the sample that follows it.
        joins = {stretch.start + round((onset - stretch.onset) * sfreq + 0.25) for onset in onsets}
        # A join within a sample of the stretch's end is one that the file holds too.
        inside = sorted(join for join in joins if stretch.start + 1 < join < stretch.stop - 1)
        pieces += _pieces(stretch, [stretch.start, *inside, stretch.stop], sfreq)
    return pieces


def _epochs(stream: Stream, epoch_s: float) -> list[Stretch]:
    """Cut the stream's stretches into epochs of this length."""
    lengths = [stretch.stop - stretch.start for stretch in stream.stretches]
    stated = round(epoch_s * stream.sfreq)
    if len(lengths) > 1 and max(lengths) <= stated + 1:
        # The file marks its epochs itself, as BrainVision's segments do.
        return stream.stretches
    if not 1 < stated <= max(lengths):
        raise GlasswaveError(
            f"{stream.path} lasts {sum(lengths) / stream.sfreq:g} s, so it cannot have the RecordingType epoched with "
            f"an EpochLength of {epoch_s:g} s. Correct its sidecar; the length is in seconds."
        )
    # Some writers state the time from an epoch's first sample to its last, which is one sample less.
    fitting = (size for size in (stated, stated + 1) if all(length % size == 0 for length in lengths))
    size = next(fitting, stated)
    if left_over := sum(length % size for length in lengths):
        warn(
            f"{stream.path} is epoched, but holds no whole number of epochs of {epoch_s:g} s. "
            f"Left out the {left_over / stream.sfreq:g} s that remain. Check EpochLength in its sidecar."
        )
    return [
        epoch
        for stretch in stream.stretches
        for epoch in _pieces(stretch, range(stretch.start, stretch.stop + 1, size), stream.sfreq)
    ]
