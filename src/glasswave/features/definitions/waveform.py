"""The definitions of the measures that are taken on the samples, or on their wavelet coefficients."""

import re

from torch import nn

from glasswave.features.base import Column
from glasswave.features.definitions import steps
from glasswave.features.definitions.base import Definition, Step, band_of, exact_hertz, find, part
from glasswave.features.extractors.clinical.waveform import WaveformMeasures
from glasswave.features.extractors.clinical_plus.dynamics import QUANTILES, Dynamics
from glasswave.features.extractors.clinical_plus.time_locked import TimeLocked
from glasswave.features.extractors.dwt_coeffs import FrequentialSelection
from glasswave.features.extractors.dwt_stats import DWTStats
from glasswave.features.transforms.dwt.transform import DWT


def line_length(column: Column, features: nn.Module) -> Definition:
    rate = part(features, WaveformMeasures).rate
    return Definition(f"The mean of |y[t+1] − y[t]|, times {rate:g} samples a second.", [steps.low_pass(features)])


def _sub_band(column: Column) -> str | None:
    """Return the wavelet sub-band that a feature's name starts with, such as "D3", or None if it names none."""
    match = re.match(rf"{column.measure}( \d+)? of ([AD]\d+) ", column.name)
    return match[2] if match else None


def statistic(column: Column, features: nn.Module, formula: str) -> Definition:
    """Define a statistic of the signal, its slope or a wavelet sub-band. `formula` calls those values v."""
    sub_band = _sub_band(column)
    if sub_band is None:
        is_of_slope = column.name.startswith(f"{column.measure} of the slope")
        values = "the differences y[t+1] − y[t]" if is_of_slope else "the samples of y"
        return Definition(f"Let v be {values}. {formula}", [steps.low_pass(features)])

    if waveform := find(features, WaveformMeasures):
        shared = [steps.low_pass(features), steps.wavelet_transform(features, "y")]
        gains = waveform.gains
    else:
        shared = [steps.wavelet_transform(features, "x")]
        gains = part(features, DWTStats).gains
    # The gains are those of the approximation, and then of the details from the deepest on.
    gain = gains[0] if sub_band.startswith("A") else gains[1 + part(features, DWT).level - int(sub_band[1:])]
    scaling = "not rescaled" if gain == 1 else f"divided by {1 / gain:g} to give the signal's µV"
    return Definition(f"Let v be the coefficients of {sub_band}, {scaling}. {formula}", shared)


def std(column: Column, features: nn.Module) -> Definition:
    divisor = "n" if find(features, WaveformMeasures) else "(n − 1)"
    return statistic(column, features, f"The value is √(Σ (v − mean v)² / {divisor}), where n is their number.")


def variability(column: Column, features: nn.Module) -> Definition:
    n_parts = part(features, WaveformMeasures).max_parts
    formula = (
        f"Subtract their mean, and cut the n values into k = min({n_parts}, ⌊n/2⌋) consecutive parts of ⌊n/k⌋ each, "
        "dropping the rest at the end. Take 10·log10 of each part's mean square. The value is the standard deviation "
        "of these, with the divisor k."
    )
    return statistic(column, features, formula)


def coefficient(column: Column, features: nn.Module) -> Definition:
    number = column.name.split()[1]
    threshold = float(part(features, FrequentialSelection).threshold)
    text = (
        f"Coefficient {number} of {_sub_band(column)}, counted from 0 and not rescaled. "
        f"It is set to 0 if its magnitude is below {threshold:g}."
    )
    return Definition(text, [steps.wavelet_transform(features, "x less its mean")])


def _envelope_steps(features: nn.Module) -> list[Step]:
    """Define y, and then a band's envelope."""
    dynamics = part(features, Dynamics)
    taps = len(dynamics.times)
    text = (
        f"The envelope of the band a–b Hz comes from a complex filter of {taps} taps. For k = 0 … {taps - 1}, let "
        f"t = (k − {taps // 2 - 0.5:g}) / {dynamics.rate:g} s, the taper u = sin²(π·(k + 1) / {taps + 1}), and "
        "g = u·sinc((b − a)·t), where sinc z = sin(πz) / (πz). The filter is h = 2·g·exp(iπ·(a + b)·t) / Σ g, from "
        "which u·Σ h / Σ u is subtracted, so that it passes no offset. The envelope is |Σ h[k]·y[j + k]| at "
        f"j = 0, {dynamics.step}, {2 * dynamics.step}, …, for as long as the filter lies inside y. "
        "A sine at the band's centre gives about its peak amplitude."
    )
    return [steps.low_pass(features), Step("Envelope", text)]


def _ranked_sample(measure: str, features: nn.Module) -> str:
    """Say which of an envelope's sorted samples is this measure."""
    ranks = dict(zip(QUANTILES, part(features, Dynamics).ranks.tolist(), strict=True))
    return f"number {ranks[measure] + 1} (the {QUANTILES[measure]:.0%} quantile)"


def _of_envelope(value: str, column: Column, features: nn.Module) -> Definition:
    text = (
        f"Sort the samples of the envelope of {exact_hertz(band_of(column))}, with the smallest as number 1. "
        f"The value is {value}."
    )
    return Definition(text, _envelope_steps(features))


def envelope_quantile(column: Column, features: nn.Module) -> Definition:
    return _of_envelope(_ranked_sample(column.measure, features), column, features)


def burstiness(column: Column, features: nn.Module) -> Definition:
    burst = _ranked_sample("burst amplitude", features)
    quiet = _ranked_sample("quiet amplitude", features)
    return _of_envelope(f"{burst} divided by {quiet}", column, features)


def _lag(column: Column, features: nn.Module) -> int:
    """Return the time scale that a feature's name gives in ms, in samples of y."""
    dynamics = part(features, Dynamics)
    scale_ms = float(column.name.removeprefix(f"{column.measure} at ").split()[0])
    return min(dynamics.measured_lags, key=lambda lag: abs(1000 * lag / dynamics.rate - scale_ms))


def _change(lag: int) -> str:
    """Return the sentence that defines d, the change of y at this time scale."""
    if lag == 1:
        return "Let d[t] = y[t+1] − y[t]."
    return f"Let m be the moving mean of y over {lag} samples, without padding, and d[t] = m[t+{lag}] − m[t]."


def imbalance(column: Column, features: nn.Module) -> Definition:
    sharpness = part(features, Dynamics).sharpness
    text = f"{_change(_lag(column, features))} The value is 100 times the mean of tanh({sharpness:g}·d / mean |d|)."
    return Definition(text, [steps.low_pass(features)])


def roughness(column: Column, features: nn.Module) -> Definition:
    lag = _lag(column, features)
    text = f"{_change(lag)} The value is mean |d[t+{lag}] − d[t]| / mean |d|."
    return Definition(text, [steps.low_pass(features)])


def mean_amplitude(column: Column, features: nn.Module) -> Definition:
    time_locked = part(features, TimeLocked)
    spans = zip(time_locked.spans, time_locked.edges, strict=True)
    first, stop = next(edges for span_s, edges in spans if span_s == column.span_s)
    text = (
        f"The mean of the samples {first} to {stop - 1} of x, less the baseline, which is the mean of the samples 0 to "
        f"{time_locked.baseline_samples - 1}. Both ends are included. Samples, and the times in the name, count from "
        "the window's start. No further filter is applied."
    )
    return Definition(text)


def left_minus_right(column: Column, features: nn.Module) -> Definition:
    left, right = column.channels
    amplitude = mean_amplitude(column, features)
    text = f"{amplitude.text} The value is that of channel {left} less that of channel {right}."
    return amplitude._replace(text=text, names_channels=True)
