"""The channels that all of a dataset's files have, or can derive."""

import re
from collections.abc import Sequence

from glasswave.data.recordings.labelled_files import LabelledFile
from glasswave.errors import GlasswaveError, listing
from glasswave.io.channels.derivations import ChannelLookup
from glasswave.io.channels.names import are_unnamed, ends


class _Offer:
    """The channels that one file can give from its good EEG."""

    def __init__(self, file: LabelledFile) -> None:
        self.name = file.name
        self.eeg = file.stream.channels
        self.lookup = file.stream.lookup()
        self._bad = {channel.name for channel in file.stream.available if channel.is_bad}

    def gives(self, name: str) -> bool:
        # A mastoid is often typed as something else than EEG, and serves as a reference all the same.
        sources = self.lookup.sources(name)
        return any(source in self.eeg for source in sources) and self._bad.isdisjoint(sources)


def _one_of_each_kind(files: list[LabelledFile]) -> list[_Offer]:
    """Return the offer of the first file with each list of channels. A corpus has many files and few such lists."""
    first: dict[object, LabelledFile] = {}
    for file in files:
        first.setdefault(tuple((channel.name, channel.reason) for channel in file.stream.available), file)
    return [_Offer(file) for file in first.values()]


def _shared(offers: Sequence[_Offer]) -> list[str]:
    """Return the channels that all files have; then those that they can derive; then those with other references."""
    every = dict.fromkeys(name for offer in offers for name in offer.eeg)
    possible = [name for name in every if all(offer.gives(name) for offer in offers)]
    of_first = [name for name in possible if name in offers[0].eeg]
    shared = [name for name in of_first if all(offer.lookup.same(name) for offer in offers)]
    for name in possible:
        is_new = name not in shared and not ChannelLookup(shared).derived(name)
        if is_new and all(offer.lookup.exact(name) for offer in offers):
            shared.append(name)
    for name in of_first:
        if name not in shared and not any(_is_taken(name, shared, offer.lookup) for offer in offers):
            shared.append(name)
    return [name for name in every if name in shared]


def _is_taken(name: str, shared: list[str], lookup: ChannelLookup) -> bool:
    """Return whether the channel adds nothing to the `shared` ones, or would be read from the same source as one."""
    fellows = [other for other in shared if ends(other).electrode == ends(name).electrode]
    return bool(ChannelLookup(shared).derived(name)) or any(
        lookup.terms(name) == lookup.terms(other) for other in fellows
    )


def _nothing_shared(offers: Sequence[_Offer]) -> GlasswaveError:
    """Return the error that names the first file with which the shared channels run out."""
    count = next(count for count in range(1, len(offers) + 1) if not _shared(offers[: count + 1]))
    before = _shared(offers[:count])
    odd = offers[count]
    remedy = "Choose channels with data.channels."
    if odd.eeg:
        old, new = (re.sub(r"[:,=()\[\]{}]", r"\\\g<0>", name) for name in (odd.eeg[0], before[0]))
        remedy = (
            f"If these are to count as one channel, give them one name, as in 'data.rename={{{old}:{new}}}'. "
            "Or choose channels with data.channels."
        )
    return GlasswaveError(
        f"{odd.name} has {listing(odd.eeg) or 'no EEG channel'}, and the recordings before it share "
        f"{listing(before)}. {remedy}"
    )


def shared_channels(files: list[LabelledFile], notes: list[str]) -> list[str]:
    """Return the EEG channels that every file has or can derive, each under the name that it first appears with."""
    named = [file for file in files if not are_unnamed(file.stream.channels)] or files
    if not named[0].stream.channels:
        named[0].stream.choose()  # Refuses the file, with the reason for each of its channels.
    offers = _one_of_each_kind(named)
    if not (shared := _shared(offers)):
        raise _nothing_shared(offers)
    lost: dict[str, str] = {}
    for offer in offers:
        used = {source for name in shared for source in offer.lookup.sources(name)}
        for name in (name for name in offer.eeg if name not in used):
            lost[name] = next((other.name for other in offers if other.lookup.same(name) not in other.eeg), offer.name)
    if lost:
        missing = listing(f"{name} (not in {where})" for name, where in lost.items())
        notes.append(f"Left out {len(lost)} channels that some recordings lack: {missing}.")
    return shared
