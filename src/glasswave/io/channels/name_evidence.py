"""Judging which of a file's channel names speak for EEG, each seen beside the others."""

import re
from collections import Counter
from collections.abc import Sequence

from glasswave.io.channels.names import SITE, canonical, ends, is_electrode, non_eeg_kind, words_of

# So many numbered channels of one stem are a net, a grid or a depth electrode.
MIN_SERIES = 4
_CYRILLIC_TWINS = str.maketrans("асморт", "acmopt")
_GENERIC_STEMS = re.compile(r"(ch|chan|channel|kanal|canal|канал|electrode|elec|col|column|signal|sig|raw|v)?")
# The spare inputs of clinical and research amplifiers.
_SPARE_STEMS = ("x", "exg", "ex", "ext", "bip", "bp", "in", "input", "sensor")
# These also shorten places in the brain: occipital, anterior cingulate, temporal and others.
_PLACE_STEMS = ("loc", "roc", "acc", "temp", "mag", "mic", "co", "luc", "rlc")
_EYE_ELECTRODES = {"e1", "e2"}


def _without_prefix(name: str) -> str:
    """Return the canonical name without the POL that Nihon Kohden puts before inputs that have no 10-20 name."""
    return re.sub(r"^pol[ _]+(?=\S)", "", canonical(name))


def stem(name: str) -> str | None:
    """Return what stands before a channel's number, if it has one: `E12` gives `e`, and `LA1-LA2` gives `la`."""
    match = re.fullmatch(r"([^\d$]*?)[ _.#-]*\d+[ab]?(?: ?[-:].+)?", _without_prefix(name))
    return match[1] if match else None


def is_generic(name: str) -> bool:
    """Return whether the name only counts the channels, as `ch3` and `7` do."""
    name_stem = stem(name)
    return name_stem is not None and bool(_GENERIC_STEMS.fullmatch(name_stem))


def is_site(name: str) -> bool:
    """Return whether the name is a site of the 10-20, 10-10 or 10-5 system, or a pair of such sites."""
    latin = _without_prefix(name).translate(_CYRILLIC_TWINS)
    return is_electrode(latin) or bool(re.fullmatch(rf"{SITE}([ _:/-]*{SITE})?", latin))


def _sites_in(name: str) -> list[str]:
    """Return the words of the name that are sites: `ch9_O2` gives `o2`. Nihon Kohden's `$A1` is no site."""
    if "$" in name:
        return []
    words = re.split(r"[\W_]+", _without_prefix(name))
    return [word for word in words if re.fullmatch(SITE, word)]


def says_eeg(name: str) -> bool:
    """Return whether the name has a word such as EEG, ECoG or LFP."""
    words = f"{words_of(name)} {words_of(name, at_capitals=True)}"
    return bool(re.search(r"\b([is]?eeg|ecog|lfp|ээг|exg channel)\b", words))


def _are_eye_electrodes(names: Sequence[str], beside_sites: bool) -> bool:
    """Return whether E1 and E2 are a sleep laboratory's eye electrodes. A geodesic net goes on to E3."""
    channels = [ends(name) for name in names]
    numbered = {end for channel in channels for end in channel if re.fullmatch(r"e\d+", end)}
    referenced = any(electrode in _EYE_ELECTRODES and reference for electrode, reference in channels)
    return numbered <= _EYE_ELECTRODES and (beside_sites or referenced)


class NameEvidence:
    """What the names of a file's channels say about which are EEG. Channels are known by their positions.

    Attributes:
        stems: What stands before each channel's number, or None where it has no number.
        series_sizes: How many channels have each stem.
        reasons: For each channel, what its name shows it to be if that is no EEG, and else None.
        sites: The channels whose name is or holds a scalp site.
        named: The `sites`, and the channels whose name says EEG.
        numbered: The other channels that belong to a numbered series of electrodes, such as a net or a grid.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self.stems = [stem(name) for name in names]
        self.series_sizes = Counter(name_stem for name_stem in self.stems if name_stem is not None)
        self._implant_stems = self._find_implant_stems()
        self._site_names = {_without_prefix(name) for name in names if is_site(name)}
        self._has_eye_electrodes = _are_eye_electrodes(names, beside_sites=bool(self._site_names))
        self.reasons = [self._reason(name, name_stem) for name, name_stem in zip(names, self.stems, strict=True)]

        candidates = [index for index, reason in enumerate(self.reasons) if reason is None]
        self.sites = {index for index in candidates if is_site(names[index]) or _sites_in(names[index])}
        self.named = self.sites | {index for index in candidates if says_eeg(names[index])}
        self.numbered = self._find_numbered([index for index in candidates if index not in self.named])

    def _find_implant_stems(self) -> set[str]:
        """Return the stems, such as LOC or ACC, that here mean a place in the brain, because the file has implants."""
        example_of_series = {}
        for name, name_stem in zip(self._names, self.stems, strict=True):
            if name_stem and self.series_sizes[name_stem] >= MIN_SERIES:
                example_of_series[name_stem] = name
        for name in example_of_series.values():
            is_implant = not (is_generic(name) or is_site(name) or non_eeg_kind(name))
            if is_implant:
                return example_of_series.keys() & _PLACE_STEMS
        return set()

    def _reason(self, name: str, name_stem: str | None) -> str | None:
        """Return what the name shows a channel to be if that is no EEG, and else None."""
        if is_site(name) or name_stem in self._implant_stems:
            return None
        if kind := non_eeg_kind(name):
            return kind
        if self._has_eye_electrodes and ends(name).electrode in _EYE_ELECTRODES:
            return "EOG"
        # Beside a channel T7, one called Contact.T7 is about that electrode.
        sites = _sites_in(name)
        if len(sites) == 1 and _without_prefix(sites[0]) in self._site_names and not says_eeg(name):
            return f"a figure about {sites[0].upper()}, not its signal"
        return None

    def _find_numbered(self, candidates: list[int]) -> set[int]:
        """Return the candidates whose numbered series is long enough to be one of electrodes."""
        stems = {index: name_stem for index in candidates if (name_stem := self.stems[index]) is not None}
        has_array = any(
            self.series_sizes[name_stem] >= MIN_SERIES and name_stem not in _SPARE_STEMS for name_stem in stems.values()
        )
        numbered = set()
        for index, name_stem in stems.items():
            size = self.series_sizes[name_stem]
            if name_stem in _SPARE_STEMS and self.named:
                # Among depth electrodes, X may be the letter of one more.
                is_electrode_series = has_array and name_stem == "x" and size >= MIN_SERIES
            elif has_array or (is_generic(self._names[index]) and not self.sites):
                is_electrode_series = size >= 2
            else:
                is_electrode_series = size >= MIN_SERIES
            if is_electrode_series:
                numbered.add(index)

        # Beside electrodes, one short series under a word of its own, such as Flex1 to Flex4, may be anything.
        series = list({stems[index] for index in numbered})
        is_one_short_series = len(series) == 1 and len(numbered) < 2 * MIN_SERIES
        if self.named and is_one_short_series and len(series[0]) > 1:
            return {index for index in numbered if is_generic(self._names[index])}
        return numbered
