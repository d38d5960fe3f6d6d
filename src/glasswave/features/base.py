"""What every feature module has in common."""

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
        return f"Layout({', '.join(f'{key}={value!r}' for key, value in self.as_dict().items())})"

    def channel_sites(self) -> tuple[Site, ...]:
        """Return the site of each channel: as given, or else as its name says."""
        return self.sites or tuple(Site(electrode(name) if is_electrode(name) else "") for name in self.channels)

    def as_dict(self) -> dict[str, Any]:
        """Return the layout as plain values, for JSON or a pickle."""
        plain = {"channels": self.channels, "sfreq": self.sfreq, "window_samples": self.window_samples}
        return plain | ({"sites": [site._asdict() for site in self.sites]} if self.sites else {})

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Layout":
        """Return the layout that `as_dict` gave. Other keys are ignored."""
        sites = tuple(
            Site(site["name"], site["position"] and tuple(site["position"])) for site in stored.get("sites") or ()
        )
        if sites and len(sites) != len(stored["channels"]):
            raise ValueError("it has not one site for each channel")
        return cls(tuple(stored["channels"]), stored["sfreq"], stored["window_samples"], sites or None)


@dataclass(frozen=True)
class Column:
    """One feature. Its values are in `unit`; with `log`, models compare them on a logarithmic scale."""

    name: str
    measure: str
    channels: tuple[str, ...]
    band_hz: tuple[float, float] | None
    unit: str
    log: bool = False
    span_s: tuple[float, float] | None = None
    loadings: tuple[tuple["Column", float], ...] = ()


class Passband(tuple[float, float]):
    """The range of a filter that passes several `pieces` of it."""

    pieces: list[tuple[float, float]]


def hertz(band: tuple[float, float]) -> str:
    pieces = band.pieces if isinstance(band, Passband) else [band]
    return ", ".join("–".join(f"{edge:.1f}".removesuffix(".0") for edge in piece) for piece in pieces) + " Hz"


class Stage(Resizable):
    """Maps feature values to feature values, by what it learned from the training fold."""

    def fit(self, values: Tensor, labels: Tensor, columns: list[Column]) -> None:
        raise NotImplementedError

    def columns(self, inputs: list[Column]) -> list[Column]:
        raise NotImplementedError


class Extractor(FullPrecision):
    """Maps `(batch, channels, samples)` in µV to `(batch, features)`. Fits nothing, so folds can share its output."""

    def columns(self) -> list[Column]:
        raise NotImplementedError

    def stages(self) -> list[Stage]:
        """The fitted steps that always follow this extractor."""
        return []

    def needs_whole_windows(self) -> bool:
        """Whether a cropped window would give other columns, or none."""
        return False

    def filter_inputs(self, x: Tensor) -> list[tuple[nn.Module, Tensor]]:
        """Each bank of filters that can be learned, with what it is applied to: a density, or signals."""
        return []

    def narrowed(self, wanted: Tensor) -> nn.Module:
        """A module for inference that may put any finite value into the columns where `wanted` is false."""
        return self
