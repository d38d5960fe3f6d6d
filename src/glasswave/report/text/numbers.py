"""Numbers as people read them."""

from collections.abc import Sequence


def figure(value: float, digits: int = 3) -> str:
    """Rounded to significant digits, without an exponent for the sizes that EEG has."""
    text = f"{value:.{digits}g}"
    return f"{float(text):.0f}" if "e+" in text and abs(value) < 1e9 else text


def quantity(value: float, unit: str) -> str:
    return f"{figure(value)}{'' if unit in ('', '%') else ' '}{unit}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def percent(share: float | None) -> str:
    return "–" if share is None else f"{100 * share:.1f}%"


def with_interval(share: float, interval: Sequence[float]) -> str:
    return f"{percent(share)} ({100 * interval[0]:.1f}–{100 * interval[1]:.1f})"
