"""The definitions of the measures that are taken on the spectrum."""

from typing import cast

from torch import Tensor, nn

from glasswave.features.base import Column, TwoBands
from glasswave.features.definitions import steps
from glasswave.features.definitions.base import Definition, Step, band_of, exact_hertz, part
from glasswave.features.extractors.bands import Bands
from glasswave.features.extractors.clinical.spectral import SpectralMeasures
from glasswave.features.extractors.clinical_plus.aperiodic import Aperiodic
from glasswave.features.transforms.welch import Welch


def _power_steps(features: nn.Module) -> list[Step]:
    return [steps.spectrum(features), steps.band_power(features)]


def _bins(hz: Tensor) -> str:
    """Name the bins with these frequencies, as "the 33 bins from 4 to 20 Hz"."""
    return f"the {len(hz)} bins from {float(hz[0]):g} to {float(hz[-1]):g} Hz"


def power(column: Column, features: nn.Module) -> Definition:
    return Definition(f"P({exact_hertz(band_of(column))}).", _power_steps(features))


def relative_power(column: Column, features: nn.Module) -> Definition:
    all_bands = ", ".join(exact_hertz(band) for _, band in part(features, Bands).ranges())
    text = f"100·P({exact_hertz(band_of(column))}) / T, where T is the sum of P over the bands {all_bands}."
    return Definition(text, _power_steps(features))


def ratio(column: Column, features: nn.Module) -> Definition:
    numerator, denominator = cast(TwoBands, column.band_hz).bands
    return Definition(f"P({exact_hertz(numerator)}) / P({exact_hertz(denominator)}).", _power_steps(features))


def power_density(column: Column, features: nn.Module) -> Definition:
    welch = part(features, Welch)
    hz = band_of(column)[1] - welch.sfreq / welch.nperseg / 2
    return Definition(f"S(f) in the bin at f = {hz:g} Hz.", [steps.spectrum(features)])


def asymmetry(column: Column, features: nn.Module) -> Definition:
    left, right = column.channels
    text = f"P({exact_hertz(band_of(column))}) of channel {left}, divided by that of channel {right}."
    return Definition(text, _power_steps(features), names_channels=True)


def correlation(column: Column, features: nn.Module) -> Definition:
    first, second = column.channels
    text = (
        f"Σ w(f)·Re C(f) / √(P₁·P₂). P₁ and P₂ are P({exact_hertz(band_of(column))}) of the channels {first} and "
        f"{second}, and w is that band's weights. C is the two channels' cross-spectral density, with the settings of "
        "S (SciPy's csd). This is the correlation at zero lag within the band; unlike coherence, it has a sign."
    )
    return Definition(text, _power_steps(features), names_channels=True)


def peak_frequency(column: Column, features: nn.Module) -> Definition:
    spectral = part(features, SpectralMeasures)
    bins = _bins(spectral.hz[spectral.peak_first : spectral.peak_stop])
    weight = f"S(f)^{spectral.sharpness:g}"
    text = f"Σ f·{weight} / Σ {weight}, over {bins}. This lies near the highest bin, but changes smoothly."
    return Definition(text, [steps.spectrum(features)])


def _of_shares(formula: str, features: nn.Module) -> Definition:
    """Define a measure whose `formula` uses each bin's share of the power, s(f)."""
    bins = _bins(part(features, SpectralMeasures).hz)
    return Definition(f"{formula}, where s(f) = S(f) / Σ S(f) over {bins}.", [steps.spectrum(features)])


def edge_frequency(column: Column, features: nn.Module, share: float) -> Definition:
    formula = (
        f"The frequency at which the running sum of s(f) reaches {share:g}, with each bin's share spread evenly from "
        "f − Δf/2 to f + Δf/2"
    )
    return _of_shares(formula, features)


def entropy(column: Column, features: nn.Module) -> Definition:
    n_bins = len(part(features, SpectralMeasures).hz)
    return _of_shares(f"−Σ s(f)·ln s(f) / ln {n_bins + 1}", features)


def hjorth_activity(column: Column, features: nn.Module) -> Definition:
    bins = _bins(part(features, SpectralMeasures).hz)
    return Definition(f"Δf·Σ S(f), over {bins}.", [steps.spectrum(features)])


def hjorth_mobility(column: Column, features: nn.Module) -> Definition:
    return _of_shares("√(Σ f²·s(f)), from the spectrum and not from differences of samples", features)


def hjorth_complexity(column: Column, features: nn.Module) -> Definition:
    return _of_shares("√(Σ f⁴·s(f)) / Σ f²·s(f), from the spectrum and not from differences of samples", features)


def _line_fit(features: nn.Module, band: tuple[float, float]) -> str:
    """Return the sentence that fits a straight line to the spectrum in `band`."""
    text = (
        "Fit log10 S(f) = a − b·log10 f by ordinary least squares, with no peak removed, to the bins with "
        f"{band[0]:g} ≤ f ≤ {band[1]:g} Hz"
    )
    mains = steps.mains_bins(features, band)
    return f"{text}, except those at {mains}." if mains else f"{text}."


def aperiodic_slope(column: Column, features: nn.Module) -> Definition:
    return Definition(f"{_line_fit(features, band_of(column))} The value is b.", [steps.spectrum(features)])


def aperiodic_level(column: Column, features: nn.Module) -> Definition:
    return Definition(f"{_line_fit(features, band_of(column))} The value is 10·a.", [steps.spectrum(features)])


def _of_residual(formula: str, features: nn.Module) -> Definition:
    """Define a measure whose `formula` uses r(f), the height of the spectrum above its background."""
    aperiodic = part(features, Aperiodic)
    text = (
        f"{_line_fit(features, aperiodic.ranges[0])} Let r(f) be log10 S(f) less that line. "
        f"The value is {formula}, over {_bins(aperiodic.peak_hz)}."
    )
    return Definition(text, [steps.spectrum(features)])


def rhythm_height(column: Column, features: nn.Module) -> Definition:
    return _of_residual("10·max r(f)", features)


def rhythm_frequency(column: Column, features: nn.Module) -> Definition:
    weight = f"exp({part(features, Aperiodic).sharpness:g}·r(f))"
    return _of_residual(f"Σ f·{weight} / Σ {weight}", features)
