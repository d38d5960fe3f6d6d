"""Where the channels lie, for recordings whose channel names are no 10-20 sites."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from glasswave.data.windows import WindowSet
from glasswave.errors import listing, warn
from glasswave.features.base import Layout, Site
from glasswave.io.channels.contacts import contact_series, contacts_of, is_ten_five_site, standard_cap
from glasswave.io.channels.detection import IMPLANTED
from glasswave.io.channels.names import canonical, electrode, ends, find, is_electrode, non_eeg_kind
from glasswave.io.channels.scalp_positions import (
    cap_positions,
    nearest_site,
    on_map,
    position_in_mne,
    standard_positions,
)
from glasswave.io.recording import Channel
from glasswave.io.stream import Stream

UNKNOWN = Site("")
# On the map of the head, where C3 is 0.5 from Cz. Two places that are further apart are not the same electrode's.
MAX_SHIFT = 0.4
# A cap with this share of 10-20 names is read by its names alone.
MIN_NAMED_SHARE = 0.25


class Montage:
    """All EEG channels of one recording, which together show what their names mean.

    `renamed` are the names that the user gave, and which so mean what they say.
    """

    def __init__(self, channels: Sequence[Channel], renamed: Sequence[str] = ()) -> None:
        self.channels = [c for c in channels if c.kind in IMPLANTED or _is_scalp_eeg(c)]
        self.names = [channel.name for channel in self.channels]
        self.renamed = set(renamed)
        self.implanted = {channel.name for channel in self.channels if channel.kind in IMPLANTED}

    @classmethod
    def of_names(cls, names: Sequence[str]) -> "Montage":
        """Return the montage of channels of which only the names are known."""
        return cls([Channel(name, 0, 0) for name in names])

    @classmethod
    def of_epochs(cls, epochs: Any) -> "Montage":
        """Return the montage of MNE Epochs, with their channel types and positions."""
        typed = zip(epochs.info["chs"], epochs.get_channel_types(), strict=True)
        return cls([Channel(info["ch_name"], 0, 0, kind=kind, position=position_in_mne(info)) for info, kind in typed])

    @classmethod
    def of_stream(cls, stream: Stream) -> "Montage":
        """Return the montage of a recording, under the names that the user may have given its channels."""
        renamed = [
            channel.name
            for channel, in_file in zip(stream.available, stream.contents.channels, strict=False)
            if channel.name != in_file.name and contacts_of(channel.name)[:1] != contacts_of(in_file.name)[:1]
        ]
        return cls(stream.available, renamed)

    @cached_property
    def _stated_places(self) -> dict[str, np.ndarray]:
        """The place on the map of the head of each scalp electrode whose position the recording states."""
        return on_map({c.name: c.position for c in self.channels if c.position and c.name not in self.implanted})

    @cached_property
    def _contact_series(self) -> set[str]:
        """The letters that name a series of contacts, as in A1 to A32, and not a row of the 10-20 system.

        Where the recording has positions, these overrule the names.
        """
        series = contact_series(self.names)
        # A few channels that were picked from a cap with banks look like 10-20 sites.
        may_be_banks = all(re.fullmatch(r"[a-h]\d+", canonical(name)) for name in self.names)
        if not (series or may_be_banks):
            return series
        shifts = self._shifts_from_namesakes()
        if not shifts:
            return series
        if max(shifts) <= MAX_SHIFT:
            # The electrodes lie where their 10-20 names say.
            return {letters for letters in series if not is_electrode(f"{letters}1")}
        if may_be_banks:
            return {letters for name in self.names for letters, _ in contacts_of(name)}
        return series

    def _shifts_from_namesakes(self) -> list[float]:
        """Return how far each electrode with a position lies from the 10-20 site of its name."""
        return [
            float(np.linalg.norm(place - standard_positions()[canonical(name)]))
            for name, place in self._stated_places.items()
            if canonical(name) in standard_positions()
        ]

    @cached_property
    def cap(self) -> str | None:
        """The MNE montage that stands in for positions which the recording lacks."""
        return None if self.implanted or self._stated_places else standard_cap(self.names)

    def _recorded_name(self, name: str) -> str:
        """Return a channel's name as this recording spells it."""
        index = find(name, self.names)
        return name if index is None else self.names[index]

    def _is_site(self, name: str) -> bool:
        """Return whether a channel lies at the 10-20 site that its name suggests."""
        if name in self.implanted or not is_electrode(name):
            return False
        if name in self.renamed:
            return True
        contacts = contacts_of(name)
        if not contacts:
            return True
        letters, _ = contacts[0]
        return letters not in self._contact_series

    @cached_property
    def _is_named_cap(self) -> bool:
        named = [name for name in self.names if self._is_site(name) or is_ten_five_site(name)]
        return len(named) >= MIN_NAMED_SHARE * len(self.names)

    def _place(self, name: str) -> np.ndarray | None:
        """Return a channel's place on the map of the head, from its position or a standard cap, or else None."""
        if name in self.implanted or (self._is_named_cap and not self._contact_series):
            return None
        if name in self._stated_places:
            return self._stated_places[name]
        if self.cap and name not in self.renamed and len(contacts := contacts_of(name)) == 1:
            letters, number = contacts[0]
            return cap_positions(self.cap).get(f"{letters}{number}")
        return None

    def site(self, name: str) -> Site:
        """Return where the channel lies that a model or the user calls `name`."""
        name = self._recorded_name(name)
        if self._is_site(name):
            return Site(electrode(name))
        # C3_M2 and C3M2 lie where C3-M2 does.
        with_hyphen = "-".join(part for part in ends(name) if part)
        if name not in self.implanted and not is_electrode(name) and self._is_site(with_hyphen):
            return Site(electrode(with_hyphen))
        place = self._place(name)
        return UNKNOWN if place is None else _site_at(place)

    def describe(self) -> str:
        """Return words for what the channels are, for a message."""
        if self.implanted:
            return "intracranial contacts"
        return f"electrodes of a {self.cap} cap" if self.cap else "numbered contacts of a cap or an implant"


def _is_scalp_eeg(channel: Channel) -> bool:
    return channel.kind in ("", "eeg") and not non_eeg_kind(channel.name)


def _site_at(place: np.ndarray) -> Site:
    x, y = place.round(3).tolist()
    return Site(nearest_site(place), (x, y))


def _place_of(site: Site) -> np.ndarray | None:
    return np.array(site.position) if site.position else standard_positions().get(site.name)


def _differ(one: Site, other: Site) -> bool:
    """Return whether two channels of one name are known to lie in different places."""
    if one == other:
        return False
    if UNKNOWN in (one, other):
        # A contact without a position may be any other contact, but is no 10-20 site.
        return not (one.position or other.position)
    if not (one.position or other.position):
        return False
    first = _place_of(one)
    second = _place_of(other)
    return first is not None and second is not None and bool(np.linalg.norm(first - second) > MAX_SHIFT)


def _common_site(sites: set[Site]) -> Site | None:
    """Return one channel's site in all recordings, or None if they disagree."""
    if len(sites) == 1:
        return next(iter(sites))
    places = [site.position for site in sites if site.position]
    common = _site_at(np.median(places, axis=0)) if places else max(sites)
    return None if any(_differ(common, site) for site in sites) else common


def with_sites(windows: WindowSet, montages: Sequence[Montage] = ()) -> WindowSet:
    """Return the windows with their channels' sites and a note on them, unless the names tell all that is known.

    The `montages` are by default those of the windows' files.
    """
    montages = montages or montages_of(windows)
    channels = windows.channels
    common = {name: _common_site({montage.site(name) for montage in montages}) for name in channels}
    sites = tuple(site or UNKNOWN for site in common.values())
    if sites == Layout(channels, windows.sfreq, windows.window_samples).channel_sites():
        return windows
    notes = []
    if disputed := [name for name, site in common.items() if site is None]:
        notes.append(
            f"The recordings have different electrodes under the names {listing(disputed)}. "
            "Train on one kind of cap, or match the channels with data.rename."
        )
    if placed := [name for name, site in zip(channels, sites, strict=True) if site.position]:
        cap = next((montage.cap for montage in montages if montage.cap), None)
        origin = f"MNE's montage {cap}, whose channel names the data has" if cap else "the data's electrode positions"
        notes.append(f"{listing(placed)} are no 10-20 sites. Regions and left-right pairs come from {origin}.")
    if unplaced := [name for name, site in common.items() if site == UNKNOWN and is_electrode(name)]:
        notes.append(
            f"{listing(unplaced)} are taken for {montages[0].describe()}, not for 10-20 sites. "
            "They are in no scalp region and no left-right pair."
        )
    return replace(windows, sites=sites, notes=windows.notes + notes)


def montages_of(windows: WindowSet) -> list[Montage]:
    """Return one montage for each set of recordings with the same channels."""
    streams = {
        tuple((channel.name, channel.kind, channel.position) for channel in file.stream.available): file.stream
        for file in windows.files.values()
    }
    montages = [Montage.of_stream(stream) for stream in streams.values()]
    return montages or [Montage.of_names(windows.preprocessing.inputs or windows.channels)]


def _moved_channels(layout: Layout, montage: Montage) -> list[str]:
    """Return the channels of a model's `layout` that lie elsewhere in `montage`."""
    trained = zip(layout.channels, layout.channel_sites(), strict=True)
    moved = [name for name, site in trained if _differ(site, montage.site(name))]
    if moved and layout.sites is None:
        # The model stores no sites, but its channels' names may show that they are contacts.
        by_names = Montage.of_names(layout.channels)
        return [name for name in moved if _differ(by_names.site(name), montage.site(name))]
    return moved


def warn_of_other_sites(layout: Layout, montages: Sequence[Montage], origin: object) -> None:
    """Warn once if channels of new recordings have the names of the model's channels, but lie elsewhere."""
    for montage in montages:
        if moved := _moved_channels(layout, montage):
            if layout.sites is None:
                cause = f"are {montage.describe()} here, and the model takes them for 10-20 sites"
            else:
                cause = "are other electrodes here than in the training data"
            warn(
                f"{origin}: {listing(moved)} {cause}. Unless both were recorded with the same electrodes, the answers "
                "mean nothing. Give the model's names to the channels that lie at its sites."
            )
            return
