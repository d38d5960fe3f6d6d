"""The types that all feature code shares: the windows' `Layout`, a feature's `Column`, `Extractor` and `Stage`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from torch import Tensor, nn

from glasswave.io.channels.names import electrode, is_electrode
from glasswave.tensors.precision import FullPrecision
from glasswave.tensors.resizable import Resizable


class Site(NamedTuple):
    """Where a channel lies. `name` is its 10-10 site or bipolar pair in lower case, and empty if it has none.

    A channel that is placed by its `position` has the name of the nearest site. The position is on the head seen from
    above: x to the right, y to the nose, and Fpz, T7 and Oz at radius 1.
    """

    name: str
    position: tuple[float, float] | None = None


@dataclass(frozen=True, repr=False)
class Layout:
    """The shape and meaning of the windows that a model takes.

    `sites` says where each channel lies. Without it, every name of the 10-10 system stands for that site.
    """

    channels: tuple[str, ...]
    sfreq: float
    window_samples: int
    sites: tuple[Site, ...] | None = None

    def __repr__(self) -> str:
        # This is part of the digest by which a run knows its data, so it names no sites where there are none.
        fields = ", ".join(f"{key}={value!r}" for key, value in self.as_dict().items())
        return f"Layout({fields})"

    def channel_sites(self) -> tuple[Site, ...]:
        """Return the site of each channel: as given, or else as its name says."""
        if self.sites:
            return self.sites
        return tuple(Site(electrode(name) if is_electrode(name) else "") for name in self.channels)

    def as_dict(self) -> dict[str, Any]:
        """Return the layout as plain values, for JSON or a pickle."""
        plain: dict[str, Any] = {"channels": self.channels, "sfreq": self.sfreq, "window_samples": self.window_samples}
        if self.sites:
            plain["sites"] = [site._asdict() for site in self.sites]
        return plain

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Layout":
        """Return the layout that `as_dict` gave. Other keys are ignored."""
        sites = []
        for site in stored.get("sites") or ():
            # JSON turns a tuple into a list.
            position = tuple(site["position"]) if site["position"] else site["position"]
            sites.append(Site(site["name"], position))
        if sites and len(sites) != len(stored["channels"]):
            raise ValueError("it has not one site for each channel")
        return cls(tuple(stored["channels"]), stored["sfreq"], stored["window_samples"], tuple(sites) or None)


@dataclass(frozen=True)
class Column:
    """The description of one feature, which is one column of a feature module's output.

    Attributes:
        name: The full name that users read, such as "power of theta (4–8 Hz) on C3".
        measure: The kind of quantity, a key of `GLOSSARY`.
        channels: The channels that it is computed from.
        band_hz: The frequencies that it depends on, if it has such a range.
        unit: The unit of its values; empty if there is none.
        log: Whether models compare its values on a logarithmic scale.
        span_s: The seconds of the window that it depends on, if not all.
        loadings: For a principal component, each input feature with its weight.
        context: "baseline" or "mean" for a measure that is read against other windows; else empty.
    """

    name: str
    measure: str
    channels: tuple[str, ...]
    band_hz: tuple[float, float] | None
    unit: str
    log: bool = False
    span_s: tuple[float, float] | None = None
    loadings: tuple[tuple["Column", float], ...] = ()
    context: str = ""


class Passband(tuple[float, float]):
    """The lowest and highest frequency that a filter passes, in Hz. `pieces` lists each range that it passes."""

    pieces: list[tuple[float, float]]


class TwoBands(tuple[float, float]):
    """The lowest and highest frequency that a ratio depends on, in Hz. `bands` has its numerator and denominator."""

    bands: list[tuple[float, float]]

    @classmethod
    def of(cls, numerator: tuple[float, float], denominator: tuple[float, float]) -> "TwoBands":
        edges = (*numerator, *denominator)
        span = cls((min(edges), max(edges)))
        span.bands = [numerator, denominator]
        return span


def hertz(band: tuple[float, float]) -> str:
    """Format a frequency range as "4–8 Hz", or a `Passband` of several pieces as "1–2, 6.5–10 Hz"."""
    pieces = band.pieces if isinstance(band, Passband) else [band]
    texts = []
    for piece in pieces:
        edges = [f"{edge:.1f}".removesuffix(".0") for edge in piece]
        texts.append("–".join(edges))
    return ", ".join(texts) + " Hz"


class Stage(Resizable):
    """A step that is fitted on the training fold, and maps `(batch, features)` to `(batch, other features)`."""

    def fit(self, values: Tensor, labels: Tensor, columns: list[Column]) -> None:
        """Fit to the training `values` `(windows, features)`, which `columns` describe, and their class `labels`."""
        raise NotImplementedError

    def columns(self, inputs: list[Column]) -> list[Column]:
        """Describe the output features, given the description of the input features."""
        raise NotImplementedError


class Extractor(FullPrecision):
    """Maps `(batch, channels, samples)` in µV to `(batch, features)`. Fits nothing, so folds can share its output."""

    def columns(self) -> list[Column]:
        """Describe the output features, in order."""
        raise NotImplementedError

    def stages(self) -> list[Stage]:
        """Return the fitted steps that always follow this extractor."""
        return []

    def needs_whole_windows(self) -> bool:
        """Return whether a cropped window would give other columns, or could not be processed."""
        return False

    def filter_inputs(self, x: Tensor) -> list[tuple[nn.Module, Tensor]]:
        """Return each learnable filter bank with its input for the windows `x`: a density, or signals."""
        return []

    def narrowed(self, wanted: Tensor) -> nn.Module:
        """Return a module for inference that need only compute the columns where the mask `wanted` is true.

        The other columns may hold any finite value.
        """
        return self
