"""Numbers as people read them."""

from collections.abc import Sequence


def figure(value: float, digits: int = 3) -> str:
    """Return `value` rounded to significant digits. A large value has no exponent unless it reaches 1e9."""
    text = f"{value:.{digits}g}"
    if "e+" in text and abs(value) < 1e9:
        return f"{float(text):.0f}"
    return text


def quantity(value: float, unit: str) -> str:
    """Return a rounded value with its unit: "128 µV" or "15%"."""
    space = "" if unit in ("", "%") else " "
    return f"{figure(value)}{space}{unit}"


def counted(count: int, noun: str) -> str:
    """Return a count with its noun: "1 window" or "2 windows"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def percent(share: float | None) -> str:
    """Return a share from 0 to 1 in percent, or a dash for None."""
    return "–" if share is None else f"{100 * share:.1f}%"


def with_interval(share: float, interval: Sequence[float]) -> str:
    """Return a share with its interval, in percent: "75.0% (60.0–90.0)"."""
    return f"{percent(share)} ({100 * interval[0]:.1f}–{100 * interval[1]:.1f})"
