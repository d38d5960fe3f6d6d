"""Which of a file's channel names speak for EEG, each seen beside the others."""

import re
from collections import Counter
from collections.abc import Sequence

from glasswave.io.channels.names import SITE, canonical, ends, is_electrode, non_eeg_kind, words_of

# So many numbered channels of one stem are a net, a grid or a depth electrode.
MIN_SERIES = 4
_CYRILLIC_TWINS = str.maketrans("асморт", "acmopt")
_PLAIN_STEMS = re.compile(r"(ch|chan|channel|kanal|canal|канал|electrode|elec|col|column|signal|sig|raw|v)?")
# The spare inputs of clinical and research amplifiers.
_SPARE_STEMS = ("x", "exg", "ex", "ext", "bip", "bp", "in", "input", "sensor")
# These also shorten places in the brain: occipital, anterior cingulate, temporal and others.
_PLACE_STEMS = ("loc", "roc", "acc", "temp", "mag", "mic", "co", "luc", "rlc")
_EYE_ELECTRODES = {"e1", "e2"}


def _bare(name: str) -> str:
    """Nihon Kohden puts POL before every input that it has no 10-20 name for."""
    return re.sub(r"^pol[ _]+(?=\S)", "", canonical(name))


def stem(name: str) -> str | None:
    """What stands before a channel's number: `E12` gives `e`, and `LA1-LA2` gives `la`."""
    match = re.fullmatch(r"([^\d$]*?)[ _.#-]*\d+[ab]?(?: ?[-:].+)?", _bare(name))
    return match[1] if match else None


def is_plain(name: str) -> bool:
    """A name such as `ch3` or `7`, which only counts the channels."""
    return (start := stem(name)) is not None and bool(_PLAIN_STEMS.fullmatch(start))


def is_site(name: str) -> bool:
    latin = _bare(name).translate(_CYRILLIC_TWINS)
    return is_electrode(latin) or bool(re.fullmatch(rf"{SITE}([ _:/-]*{SITE})?", latin))


def _sites_in(name: str) -> list[str]:
    return [word for word in re.split(r"[\W_]+", _bare(name)) if re.fullmatch(SITE, word) and "$" not in name]


def says_eeg(name: str) -> bool:
    return bool(re.search(r"\b([is]?eeg|ecog|lfp|ээг|exg channel)\b", f"{words_of(name)} {words_of(name, True)}"))


def _are_eye_electrodes(names: Sequence[str], beside_sites: bool) -> bool:
    """Return whether E1 and E2 are a sleep laboratory's eye electrodes. A geodesic net goes on to E3."""
    channels = [ends(name) for name in names]
    numbered = {end for channel in channels for end in channel if re.fullmatch(r"e\d+", end)}
    referenced = any(electrode in _EYE_ELECTRODES and reference for electrode, reference in channels)
    return numbered <= _EYE_ELECTRODES and (beside_sites or referenced)


class Names:
    """`against[i]` is what else channel i is by its name; `named` and `numbered` are those that it speaks for."""

    def __init__(self, names: Sequence[str]) -> None:
        self.stems = [stem(name) for name in names]
        self.sizes = Counter(start for start in self.stems if start is not None)
        large = {
            start: name
            for name, start in zip(names, self.stems, strict=True)
            if start and self.sizes[start] >= MIN_SERIES
        }
        implanted = any(not (is_plain(name) or is_site(name) or non_eeg_kind(name)) for name in large.values())
        self._places = large.keys() & _PLACE_STEMS if implanted else set()
        sites = {_bare(name) for name in names if is_site(name)}
        self._has_eye_electrodes = _are_eye_electrodes(names, bool(sites))
        self.against = [self._against(name, start, sites) for name, start in zip(names, self.stems, strict=True)]
        free = [index for index, reason in enumerate(self.against) if reason is None]
        self.sites = {i for i in free if is_site(names[i]) or _sites_in(names[i])}
        self.named = self.sites | {i for i in free if says_eeg(names[i])}
        self.numbered = self._numbered(names, [i for i in free if i not in self.named])

    def _numbered(self, names: Sequence[str], others: list[int]) -> set[int]:
        rest = {i: start for i in others if (start := self.stems[i]) is not None}
        arrays = {start for start in rest.values() if self.sizes[start] >= MIN_SERIES and start not in _SPARE_STEMS}
        found = set()
        for index, start in rest.items():
            if start in _SPARE_STEMS and self.named:
                enough = bool(arrays) and start == "x" and self.sizes[start] >= MIN_SERIES
            else:
                enough = self.sizes[start] >= (
                    2 if arrays or (is_plain(names[index]) and not self.sites) else MIN_SERIES
                )
            if enough:
                found.add(index)
        # Beside electrodes, one short series under a word of its own, such as Flex1 to Flex4, may be anything.
        stems = {rest[index] for index in found}
        if self.named and len(stems) == 1 and len(found) < 2 * MIN_SERIES and len(stems.pop()) > 1:
            return {index for index in found if is_plain(names[index])}
        return found

    def _against(self, name: str, start: str | None, sites: set[str]) -> str | None:
        if is_site(name) or start in self._places:
            return None
        if kind := non_eeg_kind(name):
            return kind
        if self._has_eye_electrodes and ends(name).electrode in _EYE_ELECTRODES:
            return "EOG"
        if len(within := _sites_in(name)) == 1 and _bare(within[0]) in sites and not says_eeg(name):
            return f"a figure about {within[0].upper()}, not its signal"
        return None
