"""Giving a file's channels other names: to tell namesakes apart, or because the user asks for it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from glasswave.errors import GlasswaveError, listing, warn
from glasswave.io.channels.derivations import ChannelLookup
from glasswave.io.channels.detection import Probe
from glasswave.io.channels.names import canonical, ends, locate
from glasswave.io.recording import Channel


def readable_lookup(channels: Sequence[Channel]) -> ChannelLookup:
    """Return a lookup of the channels that can be read, whether EEG or not."""
    return ChannelLookup([channel.name for channel in channels if not channel.unreadable])


def indices_of(names: Sequence[str], channels: Sequence[Channel]) -> list[int]:
    """Return the positions of the readable channels that have exactly these names."""
    readable = {channel.name: index for index, channel in enumerate(channels) if not channel.unreadable}
    return [readable[name] for name in names]


def with_distinct_names(channels: Sequence[Channel], probe: Probe) -> list[Channel]:
    """Return the channels with repeated names numbered, as in `C3 (2)`. A mere copy no longer counts as EEG."""
    distinct = []
    first_with_name: dict[str, int] = {}
    occurrences = Counter[str]()
    for index, channel in enumerate(channels):
        occurrences[channel.name] += 1
        first = first_with_name.setdefault(channel.name, index)
        name = channel.name or "(unnamed)"
        reason = channel.reason
        if first != index:
            name = f"{name} ({occurrences[channel.name]})"
            if reason is None and channels[first].reason is None:
                values, first_values = probe([index, first])
                if np.array_equal(values, first_values):
                    reason = f"a copy of {channel.name}"
        distinct.append(replace(channel, name=name, reason=reason))
    return distinct


def relabelled(
    channels: Sequence[Channel], file_names: Sequence[str], new_names: Sequence[tuple[int, str]], path: Path
) -> list[Channel]:
    """Return the channels under the names that `data.rename` gives them, and refuse names that clash.

    Args:
        channels: All of the file's channels.
        file_names: The name that each channel had when the file was opened, for messages.
        new_names: The position and the new name of each channel to rename.
        path: The file, for messages.
    """
    result = list(channels)
    for index, name in new_names:
        result[index] = replace(result[index], name=name)
    for index, name in new_names:
        if result[index].name != name:
            raise GlasswaveError(f"data.rename gives {file_names[index]} of {path} two names. Keep one.")
        namesakes = [file_names[i] for i, other in enumerate(result) if ends(other.name) == ends(name)]
        if len(namesakes) > 1:
            raise GlasswaveError(
                f"data.rename would give {listing(namesakes)} of {path} the one name {name}. "
                "Give each channel a name of its own."
            )
    return result


def substituted(channels: Sequence[Channel], sources: Mapping[str, str], path: Path) -> list[Channel]:
    """Return the channels with each name in `sources` given to the channel that it maps to, as good EEG.

    A channel that had such a name before is left out. A name that maps to itself may be a derived channel, such as
    `C3-M2`; its electrodes then keep their names, and count as good EEG.
    """
    result = list(channels)
    lookup = readable_lookup(result)
    derived = [name for name, source in sources.items() if ends(name) == ends(source) and lookup.subtracts(source)]
    for name in derived:
        for index in indices_of(lookup.sources(name), result):
            result[index] = replace(result[index], reason=None)

    recorded = {name: source for name, source in sources.items() if name not in derived}
    chosen = indices_of(_find_sources(list(recorded.values()), lookup, path), result)
    names_in_use = {canonical(name) for name in recorded}
    for index, channel in enumerate(result):
        if index not in chosen and canonical(channel.name) in names_in_use:
            result[index] = replace(channel, name=f"{channel.name} (replaced)", reason="replaced by another")
    for index, name in zip(chosen, recorded, strict=True):
        result[index] = replace(result[index], name=name, reason=None)
    return result


def _find_sources(sources: Sequence[str], lookup: ChannelLookup, path: Path) -> list[str]:
    """Return the file's name for each source channel, and warn where its reference is not the one asked for."""
    asked = [lookup.same(source) or source for source in sources]
    found = [lookup.names[position] for position in locate(asked, lookup.names, path)]
    for asked_name, found_name in zip(asked, found, strict=True):
        if ends(asked_name).reference and asked_name != found_name:
            warn(f"{path} has no channel {asked_name}, so {found_name} is taken, whose reference differs.")
    return found
