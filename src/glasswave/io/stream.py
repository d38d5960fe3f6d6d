"""The EEG channels of a file, readable in µV a piece at a time."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.channels.derivations import ChannelLookup, Derivation
from glasswave.io.channels.detection import DOUBTFUL, reasons_and_rate, with_facts
from glasswave.io.channels.names import are_unnamed, canonical, ends, locate, without_padding
from glasswave.io.formats.registry import read_contents, reading
from glasswave.io.recording import Annotation, Channel, ChannelFacts, Contents, Stretch
from glasswave.io.reopening import Reopening, check_unchanged, stamp
from glasswave.io.scaling import REMEDY, checked_units
from glasswave.io.timing import stated_rate
from glasswave.io.units import microvolts_per

MAX_CHANNELS = 1024
# A channel is assessed by so many pieces of this length, spread over the recording.
PROBES, PROBE_SAMPLES = 3, 2048
# No EEG in µV varies as little as this, and all EEG in volts does.
VOLT_LIKE = 5e-3


class NoSignal(GlasswaveError):
    def __init__(self, path: Path, annotations: list[Annotation]) -> None:
        super().__init__(path, annotations)
        self.path, self.annotations = path, annotations

    def __str__(self) -> str:
        return (
            f"{self.path} holds {len(self.annotations)} annotations and no signal. "
            "It can label a recording, from the annotations column of a manifest."
        )


class Stream:
    """Opens with the file's EEG channels chosen; `choose` picks others.

    `unit` is for channels that name none, or one that makes their values absurd. `facts` come from a sidecar.
    With `contents`, the recording is already open, and `path` only names it.
    """

    def __init__(
        self,
        path: Path,
        sfreq: float | None = None,
        unit: str | None = None,
        facts: Mapping[str, ChannelFacts] | None = None,
        contents: Contents | None = None,
    ) -> None:
        self.path, self.unit, self.facts = path, unit, facts or {}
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
        self._find_eeg(self._described())
        self._file_names = [channel.name for channel in self.available]
        self.stretches = self._stretches()

    def _described(self) -> list[Channel]:
        """Return the file's channels with their sidecar's facts, and without padding where that leaves them apart."""
        channels = with_facts(self.contents.channels, self.facts)
        uses = Counter(without_padding(name) for name in {channel.name for channel in channels})
        return [replace(c, name=without_padding(c.name)) if uses[without_padding(c.name)] == 1 else c for c in channels]

    def _find_eeg(self, channels: list[Channel]) -> None:
        """Decide which of the channels are EEG. Their rate is the stream's."""
        self._checked = set[int]()
        reasons, rate = reasons_and_rate(channels, self._probe)
        self.available = self._distinct([replace(c, reason=why) for c, why in zip(channels, reasons, strict=True)])
        self.sfreq = stated_rate(self.path, rate, self._given_rate)
        at_rate = (channel for channel in self.available if channel.sfreq == rate)
        self.samples = min(at_rate, key=lambda channel: channel.reason is not None).samples
        self.indices = [index for index, channel in enumerate(self.available) if channel.reason is None]

    def _stretches(self) -> list[Stretch]:
        """Return the runs of samples between the recording's breaks."""
        onsets = {0: 0.0} | {round(at * self.sfreq): onset for at, onset in self.contents.breaks}
        edges = [*sorted(start for start in onsets if 0 <= start < self.samples), self.samples]
        return [Stretch(a, b, onsets[a]) for a, b in pairwise(edges)]

    def _released(self) -> Contents:
        return replace(self.contents, read=self._reopening) if self._reopening else self.contents

    def release(self) -> None:
        """Let go of samples that the format's reader holds in memory. The file is opened again when they are read."""
        self.contents = self._released()

    def __getstate__(self) -> dict[str, Any]:
        """What reading takes. Annotations can outweigh all the rest."""
        return vars(self) | {"contents": replace(self._released(), annotations=[]), "annotations": []}

    def check_unchanged(self) -> None:
        if self._reopening:
            with reading(self.path):
                check_unchanged(self._reopening.path, self._reopening.stamp)

    def identity(self) -> object | None:
        """Differs whenever `read` may. None where the reader does not say which files the samples come from."""
        if not (self.contents.files and self._reopening):
            return None
        try:
            files = [path.resolve() for path in (self._reopening.path, *self.contents.files)]
            stamps = [(path, stamp(path), path.stat().st_ctime_ns) for path in files]
        except OSError:
            return None
        return stamps, self.available, self.indices, self.stretches, self.sfreq, self.given_scale

    def _distinct(self, channels: list[Channel]) -> list[Channel]:
        """The channels under distinct names. One that only repeats its namesake is left out."""
        distinct, first, seen = [], dict[str, int](), Counter[str]()
        for index, channel in enumerate(channels):
            seen[channel.name] += 1
            name, reason = channel.name or "(unnamed)", channel.reason
            if (twin := first.setdefault(channel.name, index)) != index:
                name = f"{name} ({seen[channel.name]})"
                if reason is None and channels[twin].reason is None:
                    own, other = self._probe([index, twin])
                    reason = f"a copy of {channel.name}" if np.array_equal(own, other) else None
            distinct.append(replace(channel, name=name, reason=reason))
        return distinct

    def _probe(self, indices: Sequence[int]) -> list[np.ndarray]:
        """Some of the values of channels of one rate, as the file has them."""
        samples = self.contents.channels[indices[0]].samples
        length = samples if samples <= PROBES * PROBE_SAMPLES else PROBE_SAMPLES
        starts = [(samples - length) * (2 * n + 1) // (2 * PROBES) for n in range(PROBES if length < samples else 1)]
        with reading(self.path):
            return list(np.hstack([self.contents.read(list(indices), start, start + length) for start in starts]))

    @property
    def channels(self) -> list[str]:
        return [self.available[index].name for index in self.indices]

    @property
    def left_out(self) -> dict[str, str]:
        others = (channel for index, channel in enumerate(self.available) if index not in self.indices)
        return {channel.name: channel.reason or "not asked for" for channel in others}

    def lookup(self) -> ChannelLookup:
        """Return a lookup of all the channels that can be asked for, whether EEG or not."""
        return ChannelLookup([channel.name for channel in self.available if not channel.unreadable])

    def choose_sources(self, wanted: Sequence[str]) -> Derivation | None:
        """Choose the channels that give the `wanted` ones. Return how to derive those, or None if `read` gives them."""
        if not wanted or self._matches_by_position(wanted):
            self.choose(wanted)
            return None
        derivation = self.lookup().derivation(wanted, self.path)
        self._settle(self._indices_of(derivation.sources()))
        return None if derivation.only_picks else derivation

    def choose(self, wanted: Sequence[str] | None = None) -> "Stream":
        """Settle on these channels in this order, or on the EEG; and warn of what had to be assumed."""
        if wanted:
            return self._settle(self._located(wanted))
        if not self.indices:
            reasons = listing(f"{name} ({reason})" for name, reason in self.left_out.items())
            raise GlasswaveError(f"{self.path} has no EEG channel. It has: {reasons}. Ask for channels by name.")
        if odd := [f"{name} ({why})" for name, why in self.left_out.items() if why in DOUBTFUL]:
            warn(f"{self.path}: left out {listing(odd)}. To use one, ask for the channels by name.")
        return self._settle(self.indices)

    def _settle(self, indices: list[int]) -> "Stream":
        self.indices = indices
        self._check_stated_units()
        self._warn_of_units()
        return self

    def relabel(self, new_names: Mapping[str, str]) -> list[str]:
        """Rename those channels in `new_names` that the file has, and return their keys. Call it before `choose`.

        The file is then read as if it had held the new names. Unlike with `rename`, a bad channel stays bad.
        """
        old_names = self._file_names
        recorded = ChannelLookup(old_names)
        found = {old: old_names.index(name) for old in new_names if (name := recorded.same(old)) is not None}
        if not found:
            return []
        channels = self._described()
        for old, index in found.items():
            channels[index] = replace(channels[index], name=new_names[old])
        for old, index in found.items():
            name = new_names[old]
            if channels[index].name != name:
                raise GlasswaveError(f"data.rename gives {old_names[index]} of {self.path} two names. Keep one.")
            namesakes = [old_names[i] for i, other in enumerate(channels) if ends(other.name) == ends(name)]
            if len(namesakes) > 1:
                raise GlasswaveError(
                    f"data.rename would give {listing(namesakes)} of {self.path} the one name {name}. "
                    "Give each channel a name of its own."
                )
        samples_before = self.samples
        self._find_eeg(channels)
        # Under the new names, the EEG may be channels of another rate. The joins stay at their times.
        ratio = self.samples / max(samples_before, 1)
        self.stretches = [Stretch(round(a * ratio), round(b * ratio), onset) for a, b, onset in self.stretches]
        return list(found)

    def rename(self, sources: Mapping[str, str]) -> None:
        """Give each name in `sources` to the channel that it maps to, which from then on counts as good EEG.

        A name that maps to itself may be one that is derived. Its electrodes then keep their names, and count as good.
        """
        lookup = self.lookup()
        derived = [name for name, source in sources.items() if ends(name) == ends(source) and lookup.subtracts(source)]
        for index in self._indices_of([electrode for name in derived for electrode in lookup.sources(name)]):
            self.available[index] = replace(self.available[index], reason=None)
        sources = {name: source for name, source in sources.items() if name not in derived}
        given = [lookup.same(source) or source for source in sources.values()]
        found = [lookup.names[position] for position in locate(given, lookup.names, self.path)]
        for source, taken_name in zip(given, found, strict=True):
            if ends(source).reference and source != taken_name:
                warn(f"{self.path} has no channel {source}, so {taken_name} is taken, whose reference differs.")
        chosen = self._indices_of(found)
        taken = {canonical(name) for name in sources}
        for index, channel in enumerate(self.available):
            if index not in chosen and canonical(channel.name) in taken:
                self.available[index] = replace(
                    channel, name=f"{channel.name} (replaced)", reason="replaced by another"
                )
        for index, name in zip(chosen, sources, strict=True):
            self.available[index] = replace(self.available[index], name=name, reason=None)
        self.indices = [index for index, channel in enumerate(self.available) if channel.reason is None]

    def _indices_of(self, names: Sequence[str]) -> list[int]:
        readable = {channel.name: index for index, channel in enumerate(self.available) if not channel.unreadable}
        return [readable[name] for name in names]

    def _matches_by_position(self, wanted: Sequence[str]) -> bool:
        own = self.channels
        return len(wanted) == len(own) and list(wanted) != own and (are_unnamed(wanted) or are_unnamed(own))

    def _located(self, wanted: Sequence[str]) -> list[int]:
        own = self.channels
        if self._matches_by_position(wanted):
            if len(own) > 1 or not (are_unnamed(wanted) and are_unnamed(own)):
                warn(f"{self.path}: names are lacking, so {listing(own)} stand for {listing(wanted)}, in that order.")
            return self.indices
        names = self.lookup().names
        return self._indices_of([names[position] for position in locate(wanted, names, self.path)])

    def _check_stated_units(self) -> None:
        groups: dict[str, dict[int, Channel]] = {}
        for index, channel in enumerate(self.available):
            if channel.reason is None and channel.scale and index not in self._checked:
                groups.setdefault(channel.unit, {})[index] = channel
        for group in groups.values():
            if group.keys().isdisjoint(self.indices):
                continue
            self._checked |= group.keys()
            values = dict(zip(group, self._probe(list(group)), strict=True))
            names = (name for index in group for name in (self.contents.channels[index].name, group[index].name))
            sidecar = next((self.facts[name].unit for name in names if name in self.facts), None)
            for index, channel in checked_units(self.path, group, values, self.unit, sidecar).items():
                self.available[index] = channel

    def _warn_of_units(self) -> None:
        bare = [i for i in self.indices if self.available[i].scale is None and self.given_scale is None]
        if not bare:
            return
        values = self._probe(bare[:1])[0]
        values = values[np.isfinite(values)]
        if len(values) and 0 < values.std() < VOLT_LIKE:
            warn(f"{self.path} names no unit, and was read as µV, but its values look like volts. If so, {REMEDY}.")
        elif self.contents.format.startswith(("EDF", "BDF")):
            names = listing(self.available[index].name for index in bare)
            warn(f"{self.path} names no voltage unit for {names}; read as µV. If that is wrong, {REMEDY}.")

    def read(self, start: int, stop: int) -> np.ndarray:
        """`(channels, stop − start)` in µV."""
        with reading(self.path):
            if all(self.available[index].sfreq == self.sfreq for index in self.indices):
                data = self.contents.read(self.indices, start, stop)
            else:
                data = np.stack([self._at_own_rate(index, start, stop) for index in self.indices])
        scales = np.array([self.available[index].scale or self.given_scale or 1.0 for index in self.indices])
        if (scales != 1).any():
            data *= scales[:, None]
        return data

    def _at_own_rate(self, index: int, start: int, stop: int) -> np.ndarray:
        """A channel that was asked for, brought to the rate of the EEG."""
        from scipy.signal import resample_poly

        channel = self.available[index]
        up, down = Fraction(self.samples, channel.samples).as_integer_ratio()
        first = max(0, start // up - 16)
        data = self.contents.read([index], first * down, min(channel.samples, (math.ceil(stop / up) + 16) * down))[0]
        return resample_poly(data, up, down, padtype="edge")[start - first * up : stop - first * up]
