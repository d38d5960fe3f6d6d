"""The definition of any feature. A new measure needs an entry in `DEFINITIONS`."""

from collections.abc import Callable
from functools import partial

from torch import nn

from glasswave.features.base import Column
from glasswave.features.definitions import components, responses, spectral, steps, waveform
from glasswave.features.definitions.base import Definition, find
from glasswave.features.extractors.band_power import BandPower
from glasswave.features.transforms.ceiling import Ceiling


def define(column: Column, features: nn.Module) -> Definition:
    """Return how the fitted module `features` computes one of its columns, including from which channels."""
    definition = DEFINITIONS[column.measure](column, features)
    if find(features, Ceiling):
        definition = definition._replace(steps=[steps.upper_limit(features), *definition.steps])
    if definition.names_channels:
        return definition
    return definition._replace(text=f"{definition.text} {_channels(column, features)}", names_channels=True)


def _channels(column: Column, features: nn.Module) -> str:
    """Return the sentence that says which channels a measure of one signal is taken on, and how they are combined."""
    names = ", ".join(column.channels)
    if len(column.channels) == 1:
        return f"x is channel {names}."
    if find(features, BandPower):
        return f"x is the sum, sample by sample, of the channels {names}."
    mean = "geometric" if column.log else "arithmetic"
    return f"Measure this on each channel, and take the {mean} mean over the channels {names}."


def _statistic(formula: str) -> Callable[[Column, nn.Module], Definition]:
    return partial(waveform.statistic, formula=formula)


# By `Column.measure`, as in the glossary. Each function takes the column and the fitted feature module.
DEFINITIONS: dict[str, Callable[[Column, nn.Module], Definition]] = {
    "power": spectral.power,
    "relative power": spectral.relative_power,
    "power density": spectral.power_density,
    "ratio": spectral.ratio,
    "peak frequency": spectral.peak_frequency,
    "median frequency": partial(spectral.edge_frequency, share=0.5),
    "90% edge frequency": partial(spectral.edge_frequency, share=0.9),
    "spectral entropy": spectral.entropy,
    "Hjorth activity": spectral.hjorth_activity,
    "Hjorth mobility": spectral.hjorth_mobility,
    "Hjorth complexity": spectral.hjorth_complexity,
    "line length": waveform.line_length,
    "std": waveform.std,
    "skewness": _statistic("The value is mean (v − mean v)³ / σ³, where σ² = mean (v − mean v)²."),
    "kurtosis": _statistic("The value is mean (v − mean v)⁴ / σ⁴, where σ² = mean (v − mean v)²; 3 is not subtracted."),
    "variability": waveform.variability,
    "asymmetry": spectral.asymmetry,
    "correlation": spectral.correlation,
    "quiet amplitude": waveform.envelope_quantile,
    "median amplitude": waveform.envelope_quantile,
    "burst amplitude": waveform.envelope_quantile,
    "burstiness": waveform.burstiness,
    "aperiodic slope": spectral.aperiodic_slope,
    "aperiodic level": spectral.aperiodic_level,
    "rhythm height": spectral.rhythm_height,
    "rhythm frequency": spectral.rhythm_frequency,
    "rise–fall imbalance": waveform.imbalance,
    "roughness": waveform.roughness,
    "mean amplitude": waveform.mean_amplitude,
    "left minus right": waveform.left_minus_right,
    "evoked amplitude": responses.evoked_amplitude,
    "flicker following": responses.flicker_following,
    "max": _statistic("The value is the largest of them."),
    "min": _statistic("The value is the smallest of them."),
    "mean": _statistic("The value is their mean."),
    "coefficient": waveform.coefficient,
    "component": partial(components.component, define=define),
}
