"""How a run's windows were made from the files: the steps that come before every line's definition."""

import math

from glasswave.data.preprocessing import Preprocessing
from glasswave.data.windows import WindowSet
from glasswave.features.definitions.base import Step
from glasswave.features.transforms import filters


def signal_steps(windows: WindowSet) -> list[Step]:
    """Return the reference, the resampling, the filters and the cutting of windows, in the order of their use."""
    preprocessing = windows.preprocessing
    steps = [Step("Reference", _reference(preprocessing))]
    if resampling := _resampling(preprocessing, windows.rates):
        steps.append(Step("Resampling", resampling))
    steps.append(Step("Filters", _filters(preprocessing, windows.sfreq)))
    steps.append(Step("Window", _window(windows)))
    return steps


def _reference(preprocessing: Preprocessing) -> str:
    if preprocessing.bipolar:
        return "The longitudinal bipolar montage: a channel named A-B is electrode A less electrode B."
    names = [preprocessing.inputs[index] for index in preprocessing.references()]
    if not names:
        return "As recorded: the channels were not re-referenced. Other recordings need the same reference."
    if len(names) == 1:
        return f"Channel {names[0]} is subtracted from every other channel."
    return f"The mean of the channels {', '.join(names)} is subtracted from every channel, sample by sample."


def _resampling(preprocessing: Preprocessing, rates: list[float]) -> str:
    """Describe the resampling of files with these `rates`. Empty if none was resampled."""
    ratios = {rate: preprocessing.ratio(rate) for rate in rates}
    changes = [f"from {rate:g} Hz by the factor {up}/{down}" for rate, (up, down) in ratios.items() if up != down]
    if not changes:
        return ""
    crossings, rolloff = filters.RESAMPLERS[preprocessing.steep]
    return (
        f"To {preprocessing.resample:g} Hz, {' and '.join(changes)}. The interpolating filter is a Kaiser-windowed "
        f"sinc with {crossings} zero crossings on each side, and its cutoff at {rolloff:.0%} of half the lower rate. "
        f'In torchaudio: Resample with resampling_method="sinc_interp_kaiser", lowpass_filter_width={crossings} and '
        f"rolloff={rolloff:g}."
    )


def _filters(preprocessing: Preprocessing, rate: float) -> str:
    """Describe the filters of `filters.design` and `filters.ceiling`, at the rate after resampling."""
    low, high = preprocessing.bandpass or (None, None)
    designs = []
    if low:
        transition = min(max(low / 4, 2), low)
        low_pass = _firwin(rate, low - transition / 2, transition)
        designs.append(f"High-pass from {low:g} Hz: the signal less its convolution with {low_pass}.")
    if high:
        transition = min(max(high / 4, 2), rate / 2 - high)
        designs.append(
            f"Low-pass up to {high:g} Hz: convolution with {_firwin(rate, high + transition / 2, transition)}."
        )
    notches = preprocessing.notch if isinstance(preprocessing.notch, list) else [preprocessing.notch]
    for hz in filter(None, notches):
        top = _firwin(rate, hz + filters.NOTCH_WIDTH_HZ / 2, filters.NOTCH_TRANSITION_HZ)
        bottom = _firwin(rate, hz - filters.NOTCH_WIDTH_HZ / 2, filters.NOTCH_TRANSITION_HZ)
        designs.append(f"Notch at {hz:g} Hz: the signal less its convolution with {top} − {bottom}.")
    if designs:
        designs.append(f"These are SciPy's firwin(taps, cutoff in Hz), with a Hamming window and fs={rate:g}.")
    if top_hz := preprocessing.ceiling_hz:
        stop_hz = top_hz * filters.SHARED_STOP / filters.SHARED_BAND
        designs.append(
            f"As the files' rates differ, a Kaiser-windowed sinc of {len(filters.ceiling(rate, top_hz))} taps passes "
            f"up to {top_hz:g} Hz, and is {filters.STOP_DB} dB down from {stop_hz:g} Hz on."
        )
    if not designs:
        return "None, besides those that the recordings had already been through."
    return (
        f"{' '.join(designs)} Each FIR filter is applied once and centred, so it has zero phase. A continuous "
        "recording is filtered before it is cut into windows, and ready-cut epochs one by one. Ends are mirrored."
    )


def _firwin(rate: float, cutoff: float, transition: float) -> str:
    """Name the low-pass kernel that `filters` designs for this cutoff and transition, in Hz."""
    if cutoff >= rate / 2:
        return "a unit impulse"
    if cutoff <= 0:
        return "0"
    taps = math.ceil(3.3 * rate / transition) | 1
    return f"firwin({taps}, {cutoff:g})"


def _window(windows: WindowSet) -> str:
    text = (
        f"x is one channel's window after these steps: {windows.window_samples} samples at {windows.sfreq:g} Hz "
        f"({windows.window_samples / windows.sfreq:.4g} s), in µV."
    )
    if windows.cues is None:
        return text
    tmin = windows.cues.tmin or 0
    start = f"{abs(tmin):g} s {'before' if tmin < 0 else 'after'}" if tmin else "at"
    text += f" A trial's first window starts {start} its cue."
    if tmin:
        text += f" So a time t in a line's name is t {'−' if tmin < 0 else '+'} {abs(tmin):g} s from the cue."
    return text
