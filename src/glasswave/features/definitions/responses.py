"""The definitions of the responses to stimuli: evoked amplitudes and flicker following."""

from itertools import pairwise

from torch import nn

from glasswave.features.base import Column
from glasswave.features.definitions import steps
from glasswave.features.definitions.base import Definition, Step, band_of, numbers, part
from glasswave.features.extractors.clinical_plus.evoked import FILTER_ORDER, Evoked, is_less_average
from glasswave.features.extractors.clinical_plus.flicker import Flicker


def _band_pass(evoked: Evoked) -> Step:
    """Define e, the signal whose means are the evoked amplitudes."""
    n_samples = len(evoked.span_weights)
    text = f"e is made from the first {n_samples} samples of x. "
    if evoked.mains:
        text += f"Fit an offset and a sine and a cosine at each of {numbers(evoked.mains)} Hz, and subtract the fit. "
    text += (
        'Mirror the samples many times at each end, repeating the end sample (NumPy\'s "symmetric"), filter forward '
        "and backward with a Butterworth band-pass, and drop the mirrored parts. In SciPy: sosfiltfilt with "
        f'butter({FILTER_ORDER}, [{numbers(evoked.band_hz)}], "bandpass", fs={evoked.layout.sfreq:g}, output="sos").'
    )
    return Step("Evoked response", text)


def evoked_amplitude(column: Column, features: nn.Module) -> Definition:
    evoked = part(features, Evoked)
    spans = zip(evoked.spans_s(), pairwise(evoked.edges), strict=True)
    first, stop = next(edges for span_s, edges in spans if span_s == column.span_s)
    text = (
        f"The mean of the samples {first} to {stop - 1} of e, both included. Samples, and the times in the name, count "
        "from the window's start. No baseline is subtracted."
    )
    if not is_less_average(column.measure, column.name):
        return Definition(text, [_band_pass(evoked)])
    text += f" x is channel {column.channels[0]} less the mean of the channels {', '.join(evoked.layout.channels)}."
    return Definition(text, [_band_pass(evoked)], names_channels=True)


def _canonical_correlations(flicker: Flicker) -> Step:
    """Define r², the mean squared canonical correlation of a segment with some waves."""
    n_samples = flicker.segment_samples
    if flicker.n_segments == 1:
        segments = f"The first {n_samples} differences y[t+1] − y[t] of each channel are 1 segment."
    else:
        segments = (
            f"Cut the differences y[t+1] − y[t] of each channel into {flicker.n_segments} segments of {n_samples}, "
            "dropping the rest at the end."
        )
    text = (
        f"{segments} In a segment, r² is the mean of the squared canonical correlations between the channels and the "
        "waves, all less their means. There are as many of them as channels or waves, whichever are fewer. To keep "
        f"flat and duplicated channels finite, each channel's variance is multiplied by {1 + flicker.ridge:g}, and "
        f"{flicker.tiny:g} is added to it and to the mean of r²."
    )
    return Step("Canonical correlations", text)


def flicker_following(column: Column, features: nn.Module) -> Definition:
    flicker = part(features, Flicker)
    middle_hz = sum(band_of(column)) / 2
    hz = min(flicker.frequencies, key=lambda hz: abs(hz - middle_hz))
    waves_hz = f"{hz:g} and {2 * hz:.7g}" if 2 * hz <= flicker.highest_hz else f"{hz:g}"
    text = (
        "The root mean square of the canonical correlations between the channels and some waves, √(mean r²) over the "
        f"segments. The waves are a sine and a cosine at {waves_hz} Hz, "
        f"and the channels are {', '.join(column.channels)}."
    )
    return Definition(text, [steps.low_pass(features), _canonical_correlations(flicker)], names_channels=True)
