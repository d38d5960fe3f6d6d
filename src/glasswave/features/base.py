"""What every feature module has in common."""

from dataclasses import dataclass

from torch import Tensor, nn

from glasswave.precision import FullPrecision
from glasswave.resizable import Resizable


@dataclass(frozen=True)
class Layout:
    """The shape and meaning of the windows that a model takes."""

    channels: tuple[str, ...]
    sfreq: float
    window_samples: int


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
