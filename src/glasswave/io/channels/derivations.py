"""How to get a channel, which is an electrode and its reference, from the channels that a recording has."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from glasswave.errors import GlasswaveError, listing
from glasswave.io.channels.names import AVERAGE, LINKED_EARS, Ends, ends, find, without_padding

# The channel to add and the one to subtract.
Terms = tuple[str | None, str | None]

# Earlobes and mastoids are customarily used alike.
_EAR_TWINS = {"a1": "m1", "a2": "m2", "m1": "a1", "m2": "a2"}
# Against one of these, a channel mostly shows its own electrode. Against any other, it is a bipolar pair.
_REMOTE_REFERENCES = {"", AVERAGE, LINKED_EARS, *_EAR_TWINS}


@dataclass(frozen=True)
class Derivation:
    """How to compute the wanted channels from the recorded ones, with a pair of terms for each."""

    terms: list[Terms]

    def sources(self) -> list[str]:
        """Return the recorded channels that are needed, each once."""
        return list(dict.fromkeys(name for terms in self.terms for name in terms if name is not None))

    @property
    def only_picks(self) -> bool:
        """Whether every channel is one of the recording's as it stands."""
        return all(minus is None for _, minus in self.terms)

    def apply(self, x: np.ndarray, channels: Sequence[str]) -> np.ndarray:
        """Return the derived channels `(..., terms, samples)` of the recorded `x`, `(..., channels, samples)`.

        A missing sample spoils only the channels that are derived from it.
        """
        signals: dict[str | None, np.ndarray | float] = dict(zip(channels, np.moveaxis(x, -2, 0), strict=True))
        signals[None] = 0.0
        return np.stack([signals[plus] - signals[minus] for plus, minus in self.terms], -2)


class ChannelLookup:
    """A recording's channel names, looked up by electrode and reference."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(names)
        self._by_electrode: dict[str, dict[str, list[str]]] = defaultdict(dict)
        for name in names:
            electrode, reference = ends(name)
            self._by_electrode[electrode].setdefault(reference, []).append(name)
        # Where the numbers go on, as on a BioSemi cap or a depth electrode, A1 and A2 are no ears.
        self._has_ears = not any(electrode in self._by_electrode for electrode in ("a3", "m3"))

    def _by_reference(self, electrode: str) -> dict[str, list[str]]:
        """Return the channels of an electrode, by their reference."""
        return self._by_electrode.get(electrode, {})

    def _equivalents(self, electrode: str) -> list[str]:
        """Return the electrode, and then the mastoid for an earlobe or the earlobe for a mastoid."""
        return [electrode, _EAR_TWINS[electrode]] if self._has_ears and electrode in _EAR_TWINS else [electrode]

    def _variants(self, name: str) -> list[Ends]:
        """Return the name's own ends, and then those with an earlobe for a mastoid or the other way round."""
        electrode, reference = ends(name)
        return [
            Ends(first, second) for first in self._equivalents(electrode) for second in self._equivalents(reference)
        ]

    def same(self, name: str) -> str | None:
        """Return the channel that has this name, or else the only one that has another spelling of it."""
        for text in (name, without_padding(name)):
            if text in self.names:
                return text
        for electrode, reference in self._variants(name):
            if spellings := self._by_reference(electrode).get(reference):
                index = 0 if len(spellings) == 1 else find(name, spellings)
                return None if index is None else spellings[index]
        return None

    def derived(self, name: str) -> Terms | None:
        """Return the terms of a pair: the pair itself, its reverse, or its two electrodes against one reference."""
        variants = self._variants(name)
        for electrode, reference in variants:
            if reference in self._by_reference(electrode):
                return self._by_reference(electrode)[reference][0], None
        for electrode, reference in variants:
            if electrode in self._by_reference(reference):
                return None, self._by_reference(reference)[electrode][0]
            if reference in _EAR_TWINS and not self._has_ears and electrode[:1] != reference[:1]:
                continue
            for shared, channels in self._by_reference(electrode).items():
                for alike in self._equivalents(shared):
                    if reference != electrode and alike in self._by_reference(reference):
                        return channels[0], self._by_reference(reference)[alike][0]
        return None

    def exact(self, name: str) -> Terms | None:
        """Return the terms that give exactly this electrode against this reference, or None."""
        if (channel := self.same(name)) is not None:
            return channel, None
        terms = self.derived(name)
        # If nothing is subtracted, several channels have these ends, and `same` could not tell which is meant.
        return terms if terms and terms[1] is not None else None

    def subtracts(self, name: str) -> bool:
        """Return whether the recording lacks this channel, but has those that it is derived from."""
        return self.same(name) is None and self.exact(name) is not None

    def stand_in(self, name: str) -> str | None:
        """Return the only channel on this electrode, where there is no way to the reference that the name has."""
        if self.exact(name):
            return None
        if (index := find(name, self.names)) is not None:
            return self.names[index]
        electrode, reference = ends(name)
        channels = self._by_reference(electrode)
        others = [channel for remote in channels.keys() & _REMOTE_REFERENCES for channel in channels[remote]]
        return others[0] if reference in _REMOTE_REFERENCES and len(others) == 1 else None

    def stand_ins(self, wanted: Sequence[str]) -> dict[str, str]:
        """Return the stand-in for each wanted channel that exists only against another reference."""
        found = {name: self.stand_in(name) for name in wanted}
        return {name: channel for name, channel in found.items() if channel is not None}

    def terms(self, name: str) -> Terms | None:
        """Return the exact terms of a channel, or else its stand-in."""
        if terms := self.exact(name):
            return terms
        channel = self.stand_in(name)
        return None if channel is None else (channel, None)

    def sources(self, name: str) -> list[str]:
        """Return the recorded channels that this channel is made of; none if it cannot be made."""
        return [channel for channel in self.terms(name) or () if channel is not None]

    def derivation(self, wanted: Sequence[str], origin: object) -> Derivation:
        """Return how to get the `wanted` channels. The caller tells the user of `stand_ins`."""
        found = [self.terms(name) for name in wanted]
        if missing := [name for name, terms in zip(wanted, found, strict=True) if terms is None]:
            there = listing(self.names, 32)
            raise GlasswaveError(f"{origin}: missing channel {listing(missing, 32)}. There are: {there}.")
        if twice := [name for name, terms in zip(wanted, found, strict=True) if found.count(terms) > 1]:
            raise GlasswaveError(f"{origin}: {listing(twice)} all mean one channel. Name each channel once.")
        return Derivation([terms for terms in found if terms])


def other_reference(stand_ins: Mapping[str, str]) -> str:
    """Return the sentence that tells of channels that are read against another reference than was asked for."""
    replaced = listing(f"{channel} stands for {name}" for name, channel in stand_ins.items())
    return f"The reference differs, and the right one cannot be derived: {replaced}."
