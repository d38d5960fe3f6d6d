"""The channels that all of a dataset's files have, or can derive."""

import re
from collections.abc import Sequence

from glasswave.data.recordings.labelled_files import LabelledFile
from glasswave.errors import GlasswaveError, listing
from glasswave.io.channels.derivations import ChannelLookup
from glasswave.io.channels.names import are_unnamed, ends


class _FileChannels:
    """The channels that one file can give from its good EEG."""

    def __init__(self, file: LabelledFile) -> None:
        self.name = file.name
        self.eeg = file.stream.channels
        self.lookup = file.stream.lookup()
        self._bad = {channel.name for channel in file.stream.available if channel.is_bad}

    def gives(self, name: str) -> bool:
        """Return whether the file has the channel `name`, or can derive it without a bad channel."""
        # A mastoid is often typed as something else than EEG, and serves as a reference all the same.
        sources = self.lookup.sources(name)
        return any(source in self.eeg for source in sources) and self._bad.isdisjoint(sources)


def _distinct_channel_sets(files: list[LabelledFile]) -> list[_FileChannels]:
    """Return the channels of the first file with each list of channels. A corpus has many files and few such lists."""
    first_file: dict[object, LabelledFile] = {}
    for file in files:
        key = tuple((channel.name, channel.reason) for channel in file.stream.available)
        first_file.setdefault(key, file)
    return [_FileChannels(file) for file in first_file.values()]


def _shared(files: Sequence[_FileChannels]) -> list[str]:
    """Return the channels that all files can give, without any that add nothing to the others."""
    all_names = dict.fromkeys(name for file in files for name in file.eeg)
    possible = [name for name in all_names if all(file.gives(name) for file in files)]
    in_first_file = [name for name in possible if name in files[0].eeg]
    # First the channels that all files have.
    shared = [name for name in in_first_file if all(file.lookup.same(name) for file in files)]
    # Then the channels that all files can derive exactly.
    for name in possible:
        is_new = name not in shared and not ChannelLookup(shared).derived(name)
        if is_new and all(file.lookup.exact(name) for file in files):
            shared.append(name)
    # Then the channels that some files have only against another reference.
    for name in in_first_file:
        if name not in shared and not any(_is_redundant(name, shared, file.lookup) for file in files):
            shared.append(name)
    return [name for name in all_names if name in shared]


def _is_redundant(name: str, shared: list[str], lookup: ChannelLookup) -> bool:
    """Return whether the channel adds nothing to the `shared` ones, or would be read from the same source as one."""
    at_same_electrode = [other for other in shared if ends(other).electrode == ends(name).electrode]
    if ChannelLookup(shared).derived(name):
        return True
    return any(lookup.terms(name) == lookup.terms(other) for other in at_same_electrode)


def _escaped(name: str) -> str:
    """Escape the characters that have a meaning in a Hydra override."""
    return re.sub(r"[:,=()\[\]{}]", r"\\\g<0>", name)


def _nothing_shared(files: Sequence[_FileChannels]) -> GlasswaveError:
    """Return the error that names the first file with which the shared channels run out."""
    index = next(index for index in range(1, len(files) + 1) if not _shared(files[: index + 1]))
    shared_before = _shared(files[:index])
    odd_file = files[index]
    remedy = "Choose channels with data.channels."
    if odd_file.eeg:
        old = _escaped(odd_file.eeg[0])
        new = _escaped(shared_before[0])
        remedy = (
            f"If these are to count as one channel, give them one name, as in 'data.rename={{{old}:{new}}}'. "
            "Or choose channels with data.channels."
        )
    return GlasswaveError(
        f"{odd_file.name} has {listing(odd_file.eeg) or 'no EEG channel'}, and the recordings before it share "
        f"{listing(shared_before)}. {remedy}"
    )


def _note_lost_channels(files: Sequence[_FileChannels], shared: list[str], notes: list[str]) -> None:
    """Note the EEG channels that are not read, each with a file that lacks it."""
    lacking_file: dict[str, str] = {}
    for file in files:
        used = {source for name in shared for source in file.lookup.sources(name)}
        for name in file.eeg:
            if name not in used:
                without = (other.name for other in files if other.lookup.same(name) not in other.eeg)
                lacking_file[name] = next(without, file.name)
    if lacking_file:
        missing = listing(f"{name} (not in {where})" for name, where in lacking_file.items())
        notes.append(f"Left out {len(lacking_file)} channels that some recordings lack: {missing}.")


def shared_channels(files: list[LabelledFile], notes: list[str]) -> list[str]:
    """Return the EEG channels that every file has or can derive, each under the name that it first appears with."""
    named = [file for file in files if not are_unnamed(file.stream.channels)] or files
    if not named[0].stream.channels:
        named[0].stream.choose()  # Refuses the file, with the reason for each of its channels.
    channel_sets = _distinct_channel_sets(named)
    shared = _shared(channel_sets)
    if not shared:
        raise _nothing_shared(channel_sets)
    _note_lost_channels(channel_sets, shared, notes)
    return shared
