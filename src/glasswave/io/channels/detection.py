"""Which channels are EEG, and at which rate. A stated type weighs most, then the name, then unit, rate and values."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from glasswave.io.channels import value_evidence as behaviour
from glasswave.io.channels.name_evidence import Names, is_plain
from glasswave.io.channels.names import find
from glasswave.io.recording import Channel, ChannelFacts
from glasswave.io.timing import MIN_RATE
from glasswave.io.units import NO_UNIT, microvolts_per

Probe = Callable[[Sequence[int]], list[np.ndarray]]
IMPLANTED = ("seeg", "ecog", "dbs", "ieeg")
UNKNOWN = "nothing shows that it is EEG"
FAINT = "far smaller than the EEG, as a motion sensor is"
# The user is warned of these, as they rest on a lack of evidence.
DOUBTFUL = (UNKNOWN, FAINT, behaviour.HELD)


def with_facts(channels: Sequence[Channel], facts: Mapping[str, ChannelFacts]) -> list[Channel]:
    """The channels as a sidecar describes them. Its unit is for those that name none themselves."""
    told, names = list(channels), [channel.name for channel in channels]
    # Exact names come last, so that they prevail.
    for name, fact in sorted(facts.items(), key=lambda item: item[0] in names):
        if (index := find(name, names)) is None or (channel := channels[index]).unreadable:
            continue
        if channel.scale is None and channel.unit.lower() in NO_UNIT:
            channel = replace(channel, unit=fact.unit, scale=microvolts_per(fact.unit))
        if (kind := fact.kind.strip().lower()) in ("eeg", *IMPLANTED):
            channel = replace(channel, kind=kind, reason=channel.reason if "bad" in (channel.reason or "") else None)
        elif kind not in NO_UNIT:
            channel = replace(channel, kind=kind, reason=f"of type {fact.kind} in its sidecar")
        told[index] = replace(channel, reason="marked as bad in its sidecar") if fact.bad else channel
    return told


def _stated_against(channel: Channel, by_name: str | None) -> str | None:
    # Converters call every channel EEG unless told otherwise, so that type does not outweigh a name such as ECG.
    if reason := (None if channel.kind in IMPLANTED else by_name) or channel.reason:
        return reason
    if channel.kind not in ("", "eeg", *IMPLANTED):
        return f"of type {channel.kind}, not EEG"
    if channel.scale is None and channel.unit.lower() not in NO_UNIT:
        return f"its unit {channel.unit!r} is no voltage"
    return None


def _rate(channels: Sequence[Channel], *electorates: set[int]) -> float:
    """The commonest rate among the channels with the best evidence. Slow ones vote only if there are no others."""
    for slowest in (100, 50, 0):
        for voters in electorates:
            if rates := Counter(channels[i].sfreq for i in voters if channels[i].sfreq >= slowest):
                return max(rates, key=lambda rate: (rates[rate], rate))
    return channels[0].sfreq


def _by_values(
    channels: Sequence[Channel], names: Names, values: dict[int, np.ndarray], sure: set[int]
) -> dict[int, str]:
    """Reasons against the channels whose type or site is not known."""
    found = {}
    for index in values.keys() - sure:
        reason, in_volts = behaviour.unlike_eeg(values[index]), channels[index].scale is not None
        # A voltage may be a test signal of any shape, or a dead electrode in a row of them.
        if reason and (not in_volts or (reason == behaviour.CONSTANT and index not in names.named | names.numbered)):
            found[index] = reason
    if not (live := values.keys() - found.keys()):
        running = {i: reason for i, reason in found.items() if reason in (behaviour.COUNTER, behaviour.CLOCK)}
        return running if len(running) < len(found) else {}
    sizes = {index: behaviour.spread(values[index]) for index in live}
    usual = np.quantile(list(sizes.values()), 0.75, method="higher")
    for index in live - sure:
        if channels[index].scale is None and usual > 2 and 0 < sizes[index] < min(0.5, usual / 30):
            found[index] = FAINT
    for index, reason in list(found.items()):
        fellows = [i for i in live if i not in found and names.stems[i] == names.stems[index] is not None]
        if reason in (behaviour.CONSTANT, behaviour.HELD) and fellows and min(fellows) < index < max(fellows):
            # A dead electrode amid live ones keeps its place, and screening reports it.
            del found[index]
    return found


def _unproven(channels: Sequence[Channel], names: Names, known: set[int], values: dict[int, np.ndarray]) -> set[int]:
    """Beside known EEG, an odd name is something else. With none, the unit is all there is to go by."""
    others = values.keys() - known
    if not known:
        bare = {index for index in others if channels[index].scale is None}
        return bare if bare != others else set()

    # One channel, or the ears alone, says little about how the others would be named; then likeness decides.
    few = len(known) == 1 or all(names.stems[index] in ("a", "m") for index in known)

    def fits(index: int) -> bool:
        peers = [values[i] for i in known if (channels[i].scale is None) == (channels[index].scale is None)]
        start = names.stems[index] or ""
        lettered = len(start) == 1 and start != "x" and names.sizes[start] > 1
        weak = few or lettered or is_plain(channels[index].name)
        return weak and any(behaviour.alike(values[index], peer) for peer in peers)

    return {index for index in others if not fits(index)}


def reasons_and_rate(channels: Sequence[Channel], probe: Probe) -> tuple[list[str | None], float]:
    """For each channel the reason, if any, why it is no EEG; and the EEG's rate."""
    names = Names([channel.name for channel in channels])
    reasons = [_stated_against(*pair) for pair in zip(channels, names.against, strict=True)]
    free = {index for index, reason in enumerate(reasons) if reason is None}
    sure = {index for index in free if channels[index].kind or index in names.sites}
    named, numbered = sure | (names.named & free), names.numbered & free
    if named:
        rate = _rate(channels, sure or named)
    else:
        in_volts = {index for index in free if channels[index].scale}
        rate = _rate(channels, numbered & in_volts, in_volts, numbered, free or set(range(len(channels))))
    for index in sorted(free):
        if (own := channels[index].sfreq) != rate:
            reasons[index] = f"sampled at {own:g} Hz, while the EEG is at {rate:g} Hz"
        elif index not in named and own < MIN_RATE <= max(channel.sfreq for channel in channels):
            reasons[index] = f"sampled at {own:g} Hz, too slowly for EEG"
    left = [index for index in sorted(free) if reasons[index] is None]
    if len(left) > 1 and set(left) - sure:
        values = dict(zip(left, probe(left), strict=True))
        found = _by_values(channels, names, values, sure)
        values = {index: row for index, row in values.items() if index not in found}
        found |= dict.fromkeys(_unproven(channels, names, (named | numbered) & values.keys(), values), UNKNOWN)
        reasons = [found.get(index, reason) for index, reason in enumerate(reasons)]
    return reasons, rate
