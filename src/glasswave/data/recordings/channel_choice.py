"""Which channels, or bipolar pairs, a dataset's windows get."""

from glasswave.data.bipolar import Derivation, pairs_in
from glasswave.data.preprocessing import Preprocessing
from glasswave.data.recordings.labelled_files import LabelledFile
from glasswave.data.recordings.shared_channels import shared_channels
from glasswave.errors import GlasswaveError, listing
from glasswave.io.channels.derivations import ChannelLookup
from glasswave.io.channels.detection import DOUBTFUL
from glasswave.io.channels.names import ends
from glasswave.io.stream import Stream


def _note_unused(reasons: dict[str, str], notes: list[str]) -> None:
    """Note the channels that are not used, given the reason for each."""
    # A long list is cut short, so the channels that might be EEG after all come first.
    names = sorted(reasons, key=lambda name: reasons[name] not in DOUBTFUL)
    if names:
        notes.append(f"Channels not used: {listing(f'{name} ({reasons[name]})' for name in names)}.")


def default_channels(files: list[LabelledFile], notes: list[str]) -> list[str]:
    """Return the channels to read if `data.channels` names none: the EEG that all files share."""
    _note_unused({name: reason for file in files for name, reason in file.stream.left_out.items()}, notes)
    return shared_channels(files, notes)


def default_pairs(files: list[LabelledFile], notes: list[str]) -> list[str]:
    """Return the bipolar pairs that every file can derive, and note the pairs and channels that are left out."""
    pairs_by_file = {file.name: pairs_in(file.stream.channels) for file in files}
    for file in files:
        if not pairs_by_file[file.name]:
            raise GlasswaveError(
                f"{file.name} has no neighbouring 10-20 electrodes against one reference, which "
                f"preprocess.reference=bipolar needs. It has: {listing(file.stream.channels, 32) or 'no EEG channel'}."
            )

    all_pairs = dict.fromkeys(pair for pairs in pairs_by_file.values() for pair in pairs)
    lacking_file = {}
    for pair in all_pairs:
        for name, pairs in pairs_by_file.items():
            if pair not in pairs:
                lacking_file[pair] = name
    shared = [pair for pair in all_pairs if pair not in lacking_file]
    where = listing(f"{pair} (not in {name})" for pair, name in lacking_file.items())
    if not shared:
        raise GlasswaveError(f"The recordings share no bipolar pair: {where}. Leave some recordings out.")
    if lacking_file:
        notes.append(f"Left out {len(lacking_file)} bipolar pairs that some recordings lack: {where}.")

    unused: dict[str, str] = {}
    for file in files:
        stream = file.stream
        sources = Derivation.of(shared, stream.channels, stream.path).sources()
        unused |= stream.left_out
        unused |= {name: "in no bipolar pair" for name in stream.channels if name not in sources}
    _note_unused(unused, notes)
    return shared


def stand_ins(stream: Stream, preprocessing: Preprocessing) -> dict[str, str]:
    """Return the inputs that this recording has only against another reference, each with the channel that is read."""
    if preprocessing.bipolar:
        return {}
    inputs = preprocessing.inputs
    found = stream.lookup().stand_ins(inputs)
    if preprocessing.reference and len(found) == len(inputs):
        # Re-referencing removes a reference that all channels share.
        asked = {ends(name).reference for name in found}
        recorded = {ends(channel).reference for channel in found.values()}
        if len(asked) == len(recorded) == 1:
            return {}
    return found


def note_references(files: list[LabelledFile], preprocessing: Preprocessing, notes: list[str]) -> None:
    """Note the inputs that are read against another reference, or derived from a channel that is marked bad."""
    replaced: dict[str, list[str]] = {}
    from_bad_electrode = []
    for file in files:
        for name, channel in stand_ins(file.stream, preprocessing).items():
            replaced.setdefault(f"{channel} stands for {name}", []).append(file.name)
        lookup = file.stream.lookup()
        from_bad_electrode += [
            f"{name} in {file.name}" for name in bad_inputs(file.stream, preprocessing) if lookup.subtracts(name)
        ]
    if replaced:
        where = listing(f"{words} in {listing(names, 2)}" for words, names in replaced.items())
        notes.append(
            f"The reference differs, and the right one cannot be derived: {where}. A model can take another reference "
            "for another class. If all recordings have the same one, write it in data.channels."
        )
    if from_bad_electrode and not preprocessing.bipolar:
        notes.append(f"These channels are derived from an electrode that is marked bad: {listing(from_bad_electrode)}.")


def bad_inputs(stream: Stream, preprocessing: Preprocessing) -> list[str]:
    """Return the inputs of a stored model that are, or are derived from, a channel that is marked bad."""
    bad = [channel.name for channel in stream.available if channel.is_bad]
    if not bad:
        return []
    if preprocessing.bipolar:
        good = [channel.name for channel in stream.available if channel.reason is None]
        from_good = ChannelLookup(good)
        from_all = ChannelLookup(good + bad)
        return [pair for pair in preprocessing.inputs if from_all.derived(pair) and not from_good.derived(pair)]
    lookup = stream.lookup()
    return [name for name in preprocessing.inputs if any(source in bad for source in lookup.sources(name))]


def without_bad_channels(
    files: list[LabelledFile], preprocessing: Preprocessing, notes: list[str]
) -> list[LabelledFile]:
    """Leave out the recordings in which one of a stored model's channels is marked bad."""
    bad = {file.name: names for file in files if (names := bad_inputs(file.stream, preprocessing))}
    where = listing(f"{name} ({listing(channels)})" for name, channels in bad.items())
    if len(bad) == len(files):
        raise GlasswaveError(f"In every recording, a channel of the model is marked bad: {where}. Repair or unmark it.")
    if bad:
        notes.append(f"Left out {len(bad)} recordings in which a channel of the model is marked bad: {where}.")
    return [file for file in files if file.name not in bad]
