"""Voltage units as files spell them."""

import re

_MICROVOLTS = {"v": 1e6, "mv": 1e3, "uv": 1.0, "nv": 1e-3}
_SPELLED = {
    "micro": "u",
    "milli": "m",
    "nano": "n",
    "volts": "v",
    "volt": "v",
    "µ": "u",
    "μ": "u",
    "\x83ê": "u",
    "ƒê": "u",
}
_OTHER_SPELLINGS = {"мкв": "uv", "мв": "mv", "mcv": "uv", "muv": "uv"}
NO_UNIT = ("", "n/a", "na", "none", "unknown", "a.u.", "au", "-", "?")


def microvolts_per(unit: str) -> float | None:
    """Return how many µV one of this unit is, or None if the unit is no voltage."""
    short = unit.lower().replace(" ", "")
    for word, letter in _SPELLED.items():
        short = short.replace(word, letter)
    return _MICROVOLTS.get(_OTHER_SPELLINGS.get(short, short))


def split_unit(heading: str) -> tuple[str, str]:
    """Split a heading such as `Fp1 (mV)`, `Fp1 [mV]` or `Fp1_mV` into its name and its voltage unit, if it has one."""
    match = re.fullmatch(r"(.+?)\s*(?:[(\[]\s*([^()\[\]]+?)\s*[)\]]|[_/ ]([µμumn]V))", heading)
    if match:
        name, bracketed, appended = match.groups()
        unit = bracketed or appended
        if microvolts_per(unit):
            return name, unit
    return heading, ""
