"""The EEG channels of a file, readable in µV a piece at a time."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.channels.derivations import ChannelLookup, Derivation
from glasswave.io.channels.detection import DOUBTFUL, reasons_and_rate, with_facts
from glasswave.io.channels.names import are_unnamed, locate, without_padding
from glasswave.io.channels.renaming import indices_of, readable_lookup, relabelled, substituted, with_distinct_names
from glasswave.io.formats.registry import read_contents, reading
from glasswave.io.recording import Annotation, Channel, ChannelFacts, Contents, Stretch
from glasswave.io.reopening import Reopening, check_unchanged, stamp
from glasswave.io.samples import read_probe, read_resampled
from glasswave.io.scaling import VOLT_LIKE, corrected_units, group_by_unit, warn_of_missing_unit
from glasswave.io.timing import stated_rate
from glasswave.io.units import microvolts_per

__all__ = ["VOLT_LIKE", "NoSignal", "Stream"]

MAX_CHANNELS = 1024


class NoSignal(GlasswaveError):
    """The file holds only annotations, as a hypnogram in EDF+ does."""

    def __init__(self, path: Path, annotations: list[Annotation]) -> None:
        super().__init__(path, annotations)
        self.path = path
        self.annotations = annotations

    def __str__(self) -> str:
        return (
            f"{self.path} holds {len(self.annotations)} annotations and no signal. "
            "It can label a recording, from the annotations column of a manifest."
        )


class Stream:
    """An open recording, whose chosen channels can be read in µV a piece at a time.

    The file's EEG channels are chosen at first. `choose` confirms them or picks others, and checks their units.

    Args:
        path: The file. With `contents`, it only names the recording in messages.
        sfreq: The sampling rate in Hz, for a file that states none.
        unit: The unit of channels that state none, or state one that makes their values absurd.
        facts: What a sidecar says of the channels, by name.
        contents: A recording that is already open.

    Attributes:
        available: All of the file's channels. Each that is no EEG has the `reason` why.
        indices: The positions in `available` of the chosen channels.
        sfreq: The EEG's sampling rate in Hz.
        samples: The recording's length in samples, at that rate.
        stretches: The runs of samples without a gap.
    """

    def __init__(
        self,
        path: Path,
        sfreq: float | None = None,
        unit: str | None = None,
        facts: Mapping[str, ChannelFacts] | None = None,
        contents: Contents | None = None,
    ) -> None:
        self.path = path
        self.unit = unit
        self.facts = facts or {}
        self.given_scale = microvolts_per(unit) if unit else None
        if unit and self.given_scale is None:
            raise GlasswaveError(f"The unit must be V, mV, uV or nV, not {unit!r}.")
        self.contents = contents or read_contents(path, sfreq)
        self._reopening = None if contents else Reopening(path.absolute(), sfreq, stamp(path))
        if not self.contents.channels:
            raise NoSignal(path, self.contents.annotations)
        if len(self.contents.channels) > MAX_CHANNELS:
            raise GlasswaveError(f"{path} has {len(self.contents.channels)} channels; the limit is {MAX_CHANNELS}.")
        self.annotations = self.contents.annotations
        self._given_rate = sfreq
        self._find_eeg(self._file_channels())
        self._file_names = [channel.name for channel in self.available]
        self.stretches = self._find_stretches()

    def _file_channels(self) -> list[Channel]:
        """Return the file's channels with their sidecar's facts. Padding is dropped unless names would then clash."""
        channels = with_facts(self.contents.channels, self.facts)
        short_names = {channel.name: without_padding(channel.name) for channel in channels}
        uses = Counter(short_names.values())
        for index, channel in enumerate(channels):
            short_name = short_names[channel.name]
            if uses[short_name] == 1:
                channels[index] = replace(channel, name=short_name)
        return channels

    def _find_eeg(self, channels: list[Channel]) -> None:
        """Decide which of the channels are EEG, choose them, and take their rate and length for the stream's."""
        self._unit_checked = set[int]()
        reasons, rate = reasons_and_rate(channels, self._probe)
        judged = [replace(channel, reason=reason) for channel, reason in zip(channels, reasons, strict=True)]
        self.available = with_distinct_names(judged, self._probe)
        self.sfreq = stated_rate(self.path, rate, self._given_rate)
        at_rate = [channel for channel in self.available if channel.sfreq == rate]
        eeg = [channel for channel in at_rate if channel.reason is None]
        self.samples = (eeg or at_rate)[0].samples
        self.indices = self._eeg_indices()

    def _eeg_indices(self) -> list[int]:
        return [index for index, channel in enumerate(self.available) if channel.reason is None]

    def _find_stretches(self) -> list[Stretch]:
        """Return the runs of samples between the recording's breaks."""
        onset_at_sample = {0: 0.0}
        for seconds_before, onset in self.contents.breaks:
            onset_at_sample[round(seconds_before * self.sfreq)] = onset
        starts = sorted(start for start in onset_at_sample if 0 <= start < self.samples)
        return [Stretch(start, stop, onset_at_sample[start]) for start, stop in pairwise([*starts, self.samples])]

    # Choosing and renaming channels

    @property
    def channels(self) -> list[str]:
        """The names of the chosen channels, in the order in which `read` returns them."""
        return [self.available[index].name for index in self.indices]

    @property
    def left_out(self) -> dict[str, str]:
        """The channels that are not chosen, by name, each with the reason why."""
        others = (channel for index, channel in enumerate(self.available) if index not in self.indices)
        return {channel.name: channel.reason or "not asked for" for channel in others}

    def lookup(self) -> ChannelLookup:
        """Return a lookup of all the channels that can be asked for, whether EEG or not."""
        return readable_lookup(self.available)

    def choose(self, wanted: Sequence[str] | None = None) -> "Stream":
        """Choose the `wanted` channels in their order, or else the EEG, and warn of what had to be assumed."""
        if wanted:
            return self._select(self._locate(wanted))
        if not self.indices:
            reasons = listing(f"{name} ({reason})" for name, reason in self.left_out.items())
            raise GlasswaveError(f"{self.path} has no EEG channel. It has: {reasons}. Ask for channels by name.")
        if doubtful := [f"{name} ({reason})" for name, reason in self.left_out.items() if reason in DOUBTFUL]:
            warn(f"{self.path}: left out {listing(doubtful)}. To use one, ask for the channels by name.")
        return self._select(self.indices)

    def choose_sources(self, wanted: Sequence[str]) -> Derivation | None:
        """Choose the recorded channels that the `wanted` channels are made of.

        Returns:
            How to derive the wanted channels from what `read` returns, or None if `read` returns them as they are.
        """
        if not wanted or self._matches_by_position(wanted):
            self.choose(wanted)
            return None
        derivation = self.lookup().derivation(wanted, self.path)
        self._select(indices_of(derivation.sources(), self.available))
        return None if derivation.only_picks else derivation

    def _select(self, indices: list[int]) -> "Stream":
        """Make these the chosen channels, and check their units."""
        self.indices = indices
        self._check_stated_units()
        self._check_missing_units()
        return self

    def _matches_by_position(self, wanted: Sequence[str]) -> bool:
        """Return whether the wanted channels must be matched by their order, because one side has no names."""
        chosen = self.channels
        if len(wanted) != len(chosen) or list(wanted) == chosen:
            return False
        return are_unnamed(wanted) or are_unnamed(chosen)

    def _locate(self, wanted: Sequence[str]) -> list[int]:
        """Return the positions of the wanted channels in `available`."""
        chosen = self.channels
        if self._matches_by_position(wanted):
            if len(chosen) > 1 or not (are_unnamed(wanted) and are_unnamed(chosen)):
                warn(
                    f"{self.path}: names are lacking, so {listing(chosen)} stand for {listing(wanted)}, in that order."
                )
            return self.indices
        names = self.lookup().names
        found = [names[position] for position in locate(wanted, names, self.path)]
        return indices_of(found, self.available)

    def relabel(self, new_names: Mapping[str, str]) -> list[str]:
        """Rename channels from old to new names, and return the old names that the file has. Call before `choose`.

        The file is then read as if it had held the new names. Unlike with `rename`, a bad channel stays bad.
        """
        recorded = ChannelLookup(self._file_names)
        positions = {}
        for old_name in new_names:
            file_name = recorded.same(old_name)
            if file_name is not None:
                positions[old_name] = self._file_names.index(file_name)
        if not positions:
            return []
        changes = [(index, new_names[old_name]) for old_name, index in positions.items()]
        samples_before = self.samples
        self._find_eeg(relabelled(self._file_channels(), self._file_names, changes, self.path))
        # Under the new names, the EEG may be channels of another rate. The joins stay at their times.
        ratio = self.samples / max(samples_before, 1)
        self.stretches = [
            Stretch(round(start * ratio), round(stop * ratio), onset) for start, stop, onset in self.stretches
        ]
        return list(positions)

    def rename(self, sources: Mapping[str, str]) -> None:
        """Give each name in `sources` to the channel that it maps to, which from then on counts as good EEG."""
        self.available = substituted(self.available, sources, self.path)
        self.indices = self._eeg_indices()

    # Checking units

    def _check_stated_units(self) -> None:
        """Check once that each unit stated for a chosen channel gives plausible EEG, and correct it if possible."""
        for group in group_by_unit(self.available, skip=self._unit_checked):
            if group.keys().isdisjoint(self.indices):
                continue
            self._unit_checked |= group.keys()
            values = dict(zip(group, self._probe(list(group)), strict=True))
            corrected = corrected_units(self.path, group, values, self.unit, self._sidecar_unit(list(group)))
            for index, channel in corrected.items():
                self.available[index] = channel

    def _sidecar_unit(self, indices: list[int]) -> str | None:
        """Return the sidecar's unit for the first of these channels that it lists, by the file's name or a new one."""
        for index in indices:
            for name in (self.contents.channels[index].name, self.available[index].name):
                if name in self.facts:
                    return self.facts[name].unit
        return None

    def _check_missing_units(self) -> None:
        """Warn where reading the chosen channels that have no unit as µV may be wrong."""
        unitless = [index for index in self.indices if self.available[index].scale is None]
        if unitless and self.given_scale is None:
            names = [self.available[index].name for index in unitless]
            first_values = self._probe(unitless[:1])[0]
            warn_of_missing_unit(self.path, self.contents.format, names, first_values)

    # Reading

    def read(self, start: int, stop: int) -> np.ndarray:
        """Return samples `start` to `stop` of the chosen channels in µV, as `(channels, stop − start)`."""
        with reading(self.path):
            if all(self.available[index].sfreq == self.sfreq for index in self.indices):
                data = self.contents.read(self.indices, start, stop)
            else:
                data = np.stack(
                    [read_resampled(self.contents, index, self.samples, start, stop) for index in self.indices]
                )
        scales = np.array([self.available[index].scale or self.given_scale or 1.0 for index in self.indices])
        if (scales != 1).any():
            data *= scales[:, None]
        return data

    def _probe(self, indices: Sequence[int]) -> list[np.ndarray]:
        with reading(self.path):
            return read_probe(self.contents, indices)

    # Closing the file, and opening it again

    def release(self) -> None:
        """Free the samples that the format's reader holds in memory. The next `read` opens the file again."""
        self.contents = self._contents_without_samples()

    def _contents_without_samples(self) -> Contents:
        return replace(self.contents, read=self._reopening) if self._reopening else self.contents

    def __getstate__(self) -> dict[str, Any]:
        """Return only what a worker needs for `read`. The annotations can be larger than everything else."""
        contents = replace(self._contents_without_samples(), annotations=[])
        return vars(self) | {"contents": contents, "annotations": []}

    def check_unchanged(self) -> None:
        """Raise an error if the file has been written to since it was opened."""
        if self._reopening:
            with reading(self.path):
                check_unchanged(self._reopening.path, self._reopening.stamp)

    def identity(self) -> object | None:
        """Return a cache key that changes whenever the result of `read` may, or None if its files are unknown."""
        if not (self.contents.files and self._reopening):
            return None
        try:
            files = [path.resolve() for path in (self._reopening.path, *self.contents.files)]
            stamps = [(path, stamp(path), path.stat().st_ctime_ns) for path in files]
        except OSError:
            return None
        return stamps, self.available, self.indices, self.stretches, self.sfreq, self.given_scale
