"""Tells numbered contacts from 10-20 sites: C3 may also be pin 3 of a cap's bank C, or contact 3 of a shaft."""

import re
from collections import defaultdict
from collections.abc import Sequence

from glasswave.io.channels.names import electrode, is_electrode

_CONTACT = re.compile(r"([a-z]+'?)(\d+)")
_MIDLINE = re.compile(r"\b(fp|af|f|fc|c|cp|p|po|o)z\b")
# The rows that the 10-05 system adds, and its half steps such as C3h.
_TEN_FIVE = re.compile(r"(afp|aff|ffc|fft|fcc|ftt|ccp|ttp|cpp|tpp|ppo|poo|oi)(z|\d+)h?|[a-z]+\d+h")
# The highest number of each row of the 10-10 system, where that is not 10.
_HIGHEST_SITE = {"a": 2, "m": 2, "c": 6, "i": 2, "n": 2}
# An amplifier's spare inputs are numbered too, but are no sign of an implant.
_SPARE_INPUTS = {"ch", "chan", "channel", "eeg", "ex", "exg", "ext", "x"}
_BANKS = "abcdefgh"
BANK_SIZE = 32
# This many numbers in a row may be a shaft.
SHORT_SHAFT = 4
# This many are a shaft, in a file with nothing that only a scalp has.
LONG_SHAFT = 8
# Bad channels may have been dropped from a file.
MIN_CAP_SHARE = 0.8
# The channels of MNE's montages. With fewer channels, the same names are used for several arrangements.
_BIOSEMI_CAPS = {
    f"biosemi{count * BANK_SIZE}": {(bank, pin + 1) for bank in _BANKS[:count] for pin in range(BANK_SIZE)}
    for count in (4, 5, 8)
}
_HYDROCEL_NETS = {
    f"GSN-HydroCel-{count}": {("e", number + 1) for number in range(count)} for count in (128, 129, 256, 257)
}
_CAPS = _BIOSEMI_CAPS | _HYDROCEL_NETS


def is_ten_five_site(name: str) -> bool:
    """Return whether the name is a site that the 10-05 system adds to the 10-10 system."""
    return bool(_TEN_FIVE.fullmatch(electrode(name)))


def contacts_of(name: str) -> list[tuple[str, int]]:
    """Return the letters and the number of each electrode in a name: `EEG C3-C4` gives `("c", 3), ("c", 4)`."""
    return [(letters, int(number)) for letters, number in _CONTACT.findall(name.casefold())]


def _numbers_by_series(names: Sequence[str]) -> dict[str, set[int]]:
    """Return the numbers that follow each group of letters in the names."""
    series = defaultdict(set)
    for name in names:
        for letters, number in contacts_of(name):
            series[letters].add(number)
    return dict(series)


def _has_run(numbers: set[int], length: int) -> bool:
    """Return whether the numbers include `length` consecutive ones."""
    return any(numbers.issuperset(range(first, first + length)) for first in numbers)


def _banks(series: dict[str, set[int]]) -> set[str]:
    """Return the banks A to H, if at least two of them count further than any row of the 10-10 system."""
    banks = {letters for letters in series if letters in set(_BANKS)}
    return banks if sum(max(series[bank]) > 10 for bank in banks) >= 2 else set()


def contact_series(names: Sequence[str]) -> set[str]:
    """Return the letters that stand for a bank, shaft or grid among a file's EEG channels, and for no 10-20 row."""
    series = _numbers_by_series([name for name in names if not is_ten_five_site(name)])
    rows = {letters: numbers for letters, numbers in series.items() if is_electrode(f"{letters}1")}
    too_long = {row for row, numbers in rows.items() if max(numbers) > _HIGHEST_SITE.get(row, 10)}
    shafts = {letters for letters, numbers in series.items() if _has_run(numbers, SHORT_SHAFT)} - _SPARE_INPUTS
    contacts = (too_long & shafts) | (shafts - rows.keys()) | _banks(series)
    midline_rows = {row for name in names for row in _MIDLINE.findall(name.casefold())}
    if midline_rows:
        return contacts - midline_rows
    # Scalp rows such as O1, O2 or F3, F4, F7, F8 are no runs. The ears may be an implant's reference too.
    has_scalp_rows = bool(rows.keys() - shafts - too_long - {"a", "m"})
    has_long_shaft = any(_has_run(numbers, LONG_SHAFT) for numbers in rows.values())
    if too_long & shafts or (not has_scalp_rows and (contacts or has_long_shaft)):
        contacts |= shafts | too_long
    return contacts


def standard_cap(names: Sequence[str]) -> str | None:
    """Return the name of the MNE montage that has these numbered channels, if the file holds nearly all of it."""
    numbered = set()
    for letters, numbers in _numbers_by_series(names).items():
        if letters in set(_BANKS):
            numbered |= {(letters, number) for number in numbers}
    for cap, cap_channels in _CAPS.items():
        if numbered <= cap_channels and len(numbered) >= MIN_CAP_SHARE * len(cap_channels):
            return cap
    return None
