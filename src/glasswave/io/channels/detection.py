"""Deciding which channels are EEG, and at which rate.

A stated type weighs most, then the name, and then the unit, the rate and the values. A channel is known here by its
position in the file. Its *reason* tells the user why it is no EEG, and is None for EEG.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from glasswave.io.channels import value_evidence
from glasswave.io.channels.name_evidence import NameEvidence, is_generic
from glasswave.io.channels.names import find
from glasswave.io.channels.value_evidence import CLOCK, CONSTANT, COUNTER, MOSTLY_UNCHANGING
from glasswave.io.recording import Channel, ChannelFacts
from glasswave.io.timing import MIN_RATE
from glasswave.io.units import NO_UNIT, microvolts_per

# Returns a sample of the values of the channels at these positions.
Probe = Callable[[Sequence[int]], list[np.ndarray]]
IMPLANTED = ("seeg", "ecog", "dbs", "ieeg")
UNKNOWN = "nothing shows that it is EEG"
FAINT = "far smaller than the EEG, as a motion sensor is"
# The user is warned of these reasons, as they rest on a lack of evidence.
DOUBTFUL = (UNKNOWN, FAINT, MOSTLY_UNCHANGING)


def with_facts(channels: Sequence[Channel], facts: Mapping[str, ChannelFacts]) -> list[Channel]:
    """Return the channels with the type, unit and status that a sidecar gives them."""
    described = list(channels)
    names = [channel.name for channel in channels]
    # Exact names come last, so that they prevail.
    for name in sorted(facts, key=lambda name: name in names):
        index = find(name, names)
        if index is not None and not channels[index].unreadable:
            described[index] = _described(channels[index], facts[name])
    return described


def _described(channel: Channel, facts: ChannelFacts) -> Channel:
    """Return one channel as its sidecar describes it. The sidecar's unit counts only if the channel has none."""
    if channel.scale is None and channel.unit.lower() in NO_UNIT:
        channel = replace(channel, unit=facts.unit, scale=microvolts_per(facts.unit))
    kind = facts.kind.strip().lower()
    if kind in ("eeg", *IMPLANTED):
        is_marked_bad = "bad" in (channel.reason or "")
        channel = replace(channel, kind=kind, reason=channel.reason if is_marked_bad else None)
    elif kind not in NO_UNIT:
        channel = replace(channel, kind=kind, reason=f"of type {facts.kind} in its sidecar")
    if facts.bad:
        channel = replace(channel, reason="marked as bad in its sidecar")
    return channel


def reasons_and_rate(channels: Sequence[Channel], probe: Probe) -> tuple[list[str | None], float]:
    """Return the reason why each channel is no EEG, or None where it is EEG; and the EEG's sampling rate."""
    names = NameEvidence([channel.name for channel in channels])
    reasons = [_reason_from_header(channel, reason) for channel, reason in zip(channels, names.reasons, strict=True)]

    # The channels that may still be EEG, by the strength of the evidence for them.
    candidates = {index for index, reason in enumerate(reasons) if reason is None}
    certain = {index for index in candidates if channels[index].kind or index in names.sites}
    named = certain | (names.named & candidates)
    numbered = names.numbered & candidates

    if named:
        rate = _commonest_rate(channels, [certain or named])
    else:
        in_volts = {index for index in candidates if channels[index].scale}
        last_resort = candidates or set(range(len(channels)))
        rate = _commonest_rate(channels, [numbered & in_volts, in_volts, numbered, last_resort])
    fastest = max(channel.sfreq for channel in channels)
    for index in candidates:
        sfreq = channels[index].sfreq
        if sfreq != rate:
            reasons[index] = f"sampled at {sfreq:g} Hz, while the EEG is at {rate:g} Hz"
        elif index not in named and sfreq < MIN_RATE <= fastest:
            reasons[index] = f"sampled at {sfreq:g} Hz, too slowly for EEG"

    # Samples are read only if the header leaves a doubt.
    remaining = [index for index in sorted(candidates) if reasons[index] is None]
    if len(remaining) > 1 and not certain.issuperset(remaining):
        values = dict(zip(remaining, probe(remaining), strict=True))
        for index, reason in _reasons_from_values(channels, names, values, certain).items():
            reasons[index] = reason
            del values[index]
        known = (named | numbered) & values.keys()
        for index in _without_evidence(channels, names, known, values):
            reasons[index] = UNKNOWN
    return reasons, rate


def _reason_from_header(channel: Channel, reason_from_name: str | None) -> str | None:
    """Return why the channel's name, type or unit shows that it is no EEG, or None."""
    # Converters call every channel EEG unless told otherwise, so that type does not outweigh a name such as ECG.
    if reason_from_name and channel.kind not in IMPLANTED:
        return reason_from_name
    if channel.reason:
        return channel.reason
    if channel.kind not in ("", "eeg", *IMPLANTED):
        return f"of type {channel.kind}, not EEG"
    if channel.scale is None and channel.unit.lower() not in NO_UNIT:
        return f"its unit {channel.unit!r} is no voltage"
    return None


def _commonest_rate(channels: Sequence[Channel], groups: list[set[int]]) -> float:
    """Return the commonest rate in the first group that has channels. Slow ones count only if no others exist."""
    for min_rate in (100, 50, 0):
        for group in groups:
            counts = Counter(channels[index].sfreq for index in group if channels[index].sfreq >= min_rate)
            if counts:
                return max(counts, key=lambda rate: (counts[rate], rate))
    return channels[0].sfreq


def _reasons_from_values(
    channels: Sequence[Channel], names: NameEvidence, values: dict[int, np.ndarray], certain: set[int]
) -> dict[int, str]:
    """Return the reasons that the `values` give against channels, other than those that are `certain` to be EEG."""
    reasons = {}
    has_eeg_name = names.named | names.numbered
    for index in values.keys() - certain:
        reason = value_evidence.unlike_eeg(values[index])
        if reason is None:
            continue
        # A voltage may be a test signal of any shape, or a dead electrode in a row of them.
        in_volts = channels[index].scale is not None
        if not in_volts or (reason == CONSTANT and index not in has_eeg_name):
            reasons[index] = reason

    live = values.keys() - reasons.keys()
    if not live:
        # The values alone never rule out every channel.
        counters_and_clocks = {index: reason for index, reason in reasons.items() if reason in (COUNTER, CLOCK)}
        return counters_and_clocks if len(counters_and_clocks) < len(reasons) else {}

    stds = {index: value_evidence.typical_std(values[index]) for index in live}
    eeg_std = np.quantile(list(stds.values()), 0.75, method="higher")
    for index in live - certain:
        if channels[index].scale is None and eeg_std > 2 and 0 < stds[index] < min(0.5, eeg_std / 30):
            reasons[index] = FAINT

    # A dead electrode amid live ones of its series keeps its place, and screening reports it.
    for index, reason in list(reasons.items()):
        stem = names.stems[index]
        if reason not in (CONSTANT, MOSTLY_UNCHANGING) or stem is None:
            continue
        series = [other for other in live if other not in reasons and names.stems[other] == stem]
        if series and min(series) < index < max(series):
            del reasons[index]
    return reasons


def _without_evidence(
    channels: Sequence[Channel], names: NameEvidence, known: set[int], values: dict[int, np.ndarray]
) -> set[int]:
    """Return the channels in `values` that nothing shows to be EEG.

    Beside channels that are `known` to be EEG, one with an odd name is something else. If none is known, the unit is
    all there is to go by.
    """
    others = values.keys() - known
    if not known:
        unitless = {index for index in others if channels[index].scale is None}
        return unitless if unitless != others else set()

    # One channel, or the ears alone, says little about how the others would be named; then likeness decides.
    few_are_known = len(known) == 1 or all(names.stems[index] in ("a", "m") for index in known)

    def resembles_eeg(index: int) -> bool:
        """Return whether a channel has a name that could be EEG's, and values like those of a known EEG channel."""
        stem = names.stems[index] or ""
        is_in_lettered_series = len(stem) == 1 and stem != "x" and names.series_sizes[stem] > 1
        if not (few_are_known or is_in_lettered_series or is_generic(channels[index].name)):
            return False
        is_unitless = channels[index].scale is None
        comparable = [other for other in known if (channels[other].scale is None) == is_unitless]
        return any(value_evidence.are_alike(values[index], values[other]) for other in comparable)

    return {index for index in others if not resembles_eeg(index)}
