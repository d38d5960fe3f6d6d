"""Finding a channel that a study's recordings name differently, and proposing a `data.rename` for it."""

from collections import Counter

from glasswave.data.recognition.proposal import Proposal
from glasswave.data.recognition.sampling import open_one
from glasswave.data.recordings.entries import Entry
from glasswave.errors import listing
from glasswave.io.channels.names import are_unnamed, find

COMMON_NAME = "EEG"


def suggest_rename(proposal: Proposal, entries: list[Entry]) -> None:
    """Give one name to the only channel of each recording. Where there are more channels, only point to the key."""
    if proposal.get("channels") or proposal.get("rename"):
        return
    if all(len(stream.channels) == 1 and not are_unnamed(stream.channels) for stream in proposal.streams.values()):
        # The odd one out may be any file.
        for entry in entries:
            open_one(proposal, entry.path, entry.sfreq)
    montages = [stream.channels for stream in proposal.streams.values() if not are_unnamed(stream.channels)]
    distinct = {tuple(montage) for montage in montages}
    unshared = [_not_in_all(montage, distinct) for montage in distinct]
    if not unshared or any(len(names) != 1 for names in unshared):
        return
    names = sorted({name for (name,) in unshared})
    # Hydra reads only ASCII in the keys of a dictionary.
    if all(len(montage) == 1 for montage in montages) and all(name.isascii() for name in names):
        counts = Counter(name for (name,) in montages)
        found = listing(f"{name} in {count}" for name, count in counts.most_common())
        remark = (
            f"The recordings' only channel has several names: {found}. data.rename makes them one channel; "
            "check that they are comparable."
        )
        proposal.suggest(remark, rename=dict.fromkeys(names, COMMON_NAME))
    else:
        pairs = ",".join(f"{name}:{names[0]}" for name in names[1:])
        proposal.remarks.append(
            f"Each recording has only one of {listing(names)}. To use them as one channel, "
            f"add 'data.rename={{{pairs}}}'."
        )


def _not_in_all(montage: tuple[str, ...], montages: set[tuple[str, ...]]) -> list[str]:
    """Return the channels of one montage that any of the `montages` lacks."""
    return [name for name in montage if any(find(name, other) is None for other in montages)]
