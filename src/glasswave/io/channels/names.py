"""Parsing a channel's name: which electrode and reference it stands for, or that it is no EEG."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from glasswave.errors import GlasswaveError, listing

# The 10-10 system's names for four sites of the 10-20 system.
_MODERN_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_ELECTRODE = re.compile(r"(fp|af|f|ft|fc|t|c|tp|cp|p|po|o|i|n)(z|\d\d?)|[am][12]")
# The 10-20, 10-10 and 10-5 systems, and the sphenoidal and cerebellar sites.
SITE = (
    r"(?:(?:fp|afp?|aff|f|ff[ct]|ft|ftt|fc|fcc|t|ttp|c|ccp|tp|tpp|cp|cpp|p|ppo|po|poo|o|oi|i|n)(?:z|\d\d?h?)"
    r"|(?:[am]|sp|cb)[12])"
)
AVERAGE = "average"
LINKED_EARS = "linked ears"
# How the references that are no single electrode are written. An amplifier's common reference counts as none.
_REFERENCES = {
    "": r"ref(?:erence)?|g2|com(?:mon)?|cms|gnd",
    AVERAGE: r"ar|avg?|avr|ave(?:rage)?|car",
    LINKED_EARS: r"le|lm|[am]12|\(?[am]1[ +/_]?[am]2\)?(?:/2)?",
}
# After a known site, or an eye electrode, any separator or none may stand before the reference.
_SITE_AND_REFERENCE = re.compile(rf"({SITE}|e[12])[ ._:/-]*({SITE}|e[12]|{'|'.join(_REFERENCES.values())})")
# For each kind of channel that is no EEG, the words that show it. A word that ends in $ must be the whole name.
_NOT_EEG = {
    "a time column": r"time(stamp)?([mun]?s)?|t$|secs?$|seconds|ms$|date(time)?|clock|unix|zeit|temps|tiempo|время",
    "a counter": r"(sample|packet|package|frame|row|epoch)s?|index|idx|count(er)?|n$|nr$|no$|id$|seq(uence)?|unnamed",
    "a marker or status channel": (
        r"markers?|mk|mkr|status|trig(ger)?s?|stim(ulus)?|sti|events?|annotations?|labels?|class|target|stage|elements"
        r"|comments?|notes?|digital|photic|battery|hsi|cq|quality|headbandon|validation|interpolated|imp(edance)?"
        r"|subject|condition|hypnogram|eq|ssq|participant$|patient$|session$|trial$|seizure$"
        r"|attention|meditation|resistance"
    ),
    "a motion sensor": (
        r"acc(el|elerometer)?[xyz]?|gyro?(scope)?[xyz]?|mag(netometer)?[xyz]?|motion|imu|quaternion|position"
        r"|pos$|body$|activity$|[xyz]$"
    ),
    "ECG": r"e[ck]g[lr]?|экг|heart|hr$|h r$|rr$|pulse rate|pleth|ppg",
    "EOG": r"[hvlri]?eog[hvlr]?|эог|loc|roc|luc|rlc",
    "EMG": r"emg|эмг|chin|leg",
    "an auxiliary channel": (
        r"aux(iliary)?|analog|other|not used|misc|dc|resp(iration)?|(air)?flow|thor(ax)?|chest|abd(o|omen)?|snore"
        r"|s[ap]o|gsr|eda|temp(erature)?|erg|plet|ibi|bursts|suppr|air|cannula|nasal|therm(istor)?|pressure|[cp]?pap"
        r"|effort|thoracic|abdominal|snoring|sound|mic(rophone)?|audio|light|oxygen|ox|(et)?co|breath(ing)?|optics"
    ),
    "band power, not raw EEG": r"delta|theta|alpha|beta|gamma|pow",
}
# A word within another is too little to make ReactionTime the clock, or RawSamples a counter.
_ONLY_BY_SEPARATE_WORDS = ("a time column", "a counter")


def _any_word_pattern(alternatives: str) -> re.Pattern[str]:
    """Compile one entry of `_NOT_EEG` into a pattern that finds any of its words."""
    # Split at each | that is not within brackets.
    words = re.split(r"\|(?![^(]*\))", alternatives)
    # A single letter or the like counts only as the whole name: T is time, but T3 and EEG T are not.
    patterns = [f"^{word}" if word.endswith("$") else rf"\b{word}\b" for word in words]
    return re.compile("|".join(patterns))


_NOT_EEG_PATTERNS = {kind: _any_word_pattern(words) for kind, words in _NOT_EEG.items()}


def default_names(count: int) -> list[str]:
    """Return `ch1`, `ch2` and so on, for a file that does not name its channels."""
    return [f"ch{number + 1}" for number in range(count)]


def are_unnamed(names: Sequence[str]) -> bool:
    """Return whether the names say nothing about the electrodes: they are the default ones, or a single `EEG`."""
    return list(names) in (default_names(len(names)), ["EEG"])


def canonical(name: str) -> str:
    """Return the name without case and decoration: `EEG Fp1-Ref` and `Fp1.` give `fp1`, and `T3` gives `t7`."""
    plain = unicodedata.normalize("NFKC", name).casefold().strip(" .[]")
    plain = re.sub(r"^(eeg|raw)[ _.:-]+(?=\S)|(?<=\S)[ _:-]+(ref|le|ar|avg?|car|eeg)$", "", plain)
    return "-".join(_MODERN_NAMES.get(part, part) for part in re.split(r"\s*-\s*", plain))


def electrode(name: str) -> str:
    """Return the canonical name without a reference on the ear or mastoid. A bipolar pair stays a pair."""
    return re.sub(r"[-:](a1|a2|m1|m2|a12|a1a2|m1m2)$", "", canonical(name))


class Ends(NamedTuple):
    """What a channel measures: an electrode against a reference, which is empty if the name states none."""

    electrode: str
    reference: str


@lru_cache(maxsize=4096)
def ends(name: str) -> Ends:
    """Return a channel's electrode and reference: `EEG C3-M2`, `C3_M2`, `C3M2` and `C3/M2` all give `c3` and `m2`."""
    plain = unicodedata.normalize("NFKC", name).casefold().strip(" .[]")
    # Write every kind of dash as a hyphen, and drop decoration such as "EEG " and "-Ref".
    plain = re.sub(r"\s*[-\u2010-\u2015\u2212]\s*", "-", plain)
    plain = re.sub(rf"^(eeg|raw|pol)[ _.:-]+(?=\S)|^eeg(?={SITE})|(?<=\S)[ _:-]+(ref|eeg)$", "", plain)
    # A pair has no further reference, whichever it was derived from.
    plain = re.sub(rf"^({SITE}-{SITE})[ _:-]+(le|ar|avg?|car)$", r"\1", plain)
    known = _SITE_AND_REFERENCE.fullmatch(plain) or re.fullmatch(r"(.+?)[ _:-]+(le|ar|avg?|car)", plain)
    if known:
        site = known[1]
        reference = _standard_reference(known[2])
    elif plain.startswith("-"):
        site = plain
        reference = ""
    else:
        site, _, reference = plain.partition("-")
    return Ends(_MODERN_NAMES.get(site, site), _MODERN_NAMES.get(reference, reference))


def _standard_reference(spelling: str) -> str:
    """Return our name for a reference, such as `average` for `avg`. A single electrode keeps its name."""
    for reference, spellings in _REFERENCES.items():
        if re.fullmatch(spellings, spelling):
            return reference
    return spelling


def without_padding(name: str) -> str:
    """Return an electrode's name without the dots that some EDF files fill it up with: `T7..` gives `T7`."""
    short = name.rstrip(".")
    return short if re.fullmatch(SITE, ends(short).electrode) else name


def holds_padded(name: str, text: str) -> bool:
    """Return whether a feature's name holds the text, in which a padded `T7..` stands for the word `T7`."""
    pieces = re.split(r"(?<=[\dz])\.+(?![\d.])", text)
    return re.search(r"\b".join(map(re.escape, pieces)), name) is not None


def is_electrode(name: str) -> bool:
    """Return whether the name is a site of the 10-20 or 10-10 system, or a bipolar pair of such sites."""
    return all(_ELECTRODE.fullmatch(part) for part in electrode(name).split("-"))


def words_of(name: str, at_capitals: bool = False) -> str:
    """Return the name in lower case, with blanks between its words and numbers. `at_capitals` splits `ClassLabel`."""
    if at_capitals:
        name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    numbers_apart = re.sub(r"(?<=\D)(?=\d)", " ", name.casefold())
    return re.sub(r"[\W_]+", " ", numbers_apart).strip()


def non_eeg_kind(name: str) -> str | None:
    """Return what the name shows a channel to be, such as "ECG" or "a counter", or None if it may be EEG."""
    if not re.search(r"\w", name) or re.fullmatch(r"-+\d+", name):
        return "a dummy channel without a name"
    if is_electrode(name):
        return None
    if re.match(r"(POL )?\$A\d", name):
        return "an auxiliary channel"
    # Drop a unit in brackets, and the unit of a time column such as t_ms.
    name = re.sub(r"\s*[(\[].*[)\]]$", "", name)
    words = re.sub(r"^(t) (m?s|secs?)$", r"\1", words_of(name))
    for kind, pattern in _NOT_EEG_PATTERNS.items():
        if pattern.search(words):
            return kind
    inner_words = words_of(name, at_capitals=True)
    for kind, pattern in _NOT_EEG_PATTERNS.items():
        if kind not in _ONLY_BY_SEPARATE_WORDS and pattern.search(inner_words):
            return kind
    return None


def _site_if_referential(name: str) -> str:
    """Return `electrode` of a name however its reference is spelled: `C3M2` and `C3_M2` give `c3`."""
    return electrode("-".join(part for part in ends(name) if part))


def find(name: str, available: Sequence[str]) -> int | None:
    """Return the position of the channel that `name` means, or None if there is no single such channel.

    The same text is tried first, then the same canonical name, and then the only channel on that electrode.
    This is for the names that users give in options. It overlooks references; `derivations.ChannelLookup` does not.
    """
    if name in available:
        return available.index(name)
    for key in (canonical, electrode, ends, _site_if_referential):
        matches = [index for index, other in enumerate(available) if key(other) == key(name)]
        if len(matches) == 1:
            return matches[0]
    return None


def locate(wanted: Sequence[str], available: Sequence[str], origin: object) -> list[int]:
    """Return the position of each wanted channel, and refuse missing or repeated ones. `origin` starts the message."""
    found = [find(name, available) for name in wanted]
    if missing := [name for name, index in zip(wanted, found, strict=True) if index is None]:
        raise GlasswaveError(f"{origin}: missing channel {listing(missing, 32)}. There are: {listing(available, 32)}.")
    if twice := [name for name, index in zip(wanted, found, strict=True) if found.count(index) > 1]:
        raise GlasswaveError(f"{origin}: {listing(twice)} all mean one channel. Name each channel once.")
    return [index for index in found if index is not None]
