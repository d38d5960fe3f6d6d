"""The steps that several measures share, each with the numbers of a fitted feature module."""

import math
from typing import cast

import numpy as np
import pywt
import torch
from torch import nn

from glasswave.features.base import Layout
from glasswave.features.definitions.base import Step, find, numbers, part
from glasswave.features.extractors.clinical.extractor import Clinical
from glasswave.features.extractors.clinical.low_passed import KAISER_BETA
from glasswave.features.extractors.clinical.measure import TINY
from glasswave.features.restriction import Restricted
from glasswave.features.transforms import ceiling
from glasswave.features.transforms.dwt.learned import LearnedDWT
from glasswave.features.transforms.dwt.transform import DWT
from glasswave.features.transforms.welch import Welch


def upper_limit(features: nn.Module) -> Step:
    """Define the filter of `features.max_hz`, which comes before every other step."""
    restricted = part(features, Restricted)
    max_hz = restricted.max_hz
    # Every feature set has either a spectrum or a layout.
    welch = find(features, Welch)
    sfreq = welch.sfreq if welch else cast(Layout, restricted.inner.layout).sfreq
    low_pass = part(features, ceiling.Ceiling)
    size = low_pass.block_samples
    starts = ", ".join(map(str, low_pass.blocks[::size].tolist()))
    n_frequencies = max(size, math.ceil(sfreq / 2 / ceiling.MAX_STEP_HZ))
    text = (
        f"Before any measure, x is replaced by its part below {max_hz:g} Hz. A steep zero-phase low-pass of the "
        "recording comes close. The exact filter is Wiener's, on each window alone: subtract the window's mean, "
        f"weighted by NumPy's kaiser({len(low_pass.offset_weights)}, {ceiling.OFFSET_BETA:g}), and "
        f"take blocks of {size} samples that start at the samples {starts}. Replace each block v by B·K⁻¹·v. Take each "
        f"sample from the block whose start + {size / 2:g} is nearest, the earlier of two, and add the mean again. "
        f"K[i, j] = Σ q(f)·cos(2πf·(i − j) / {sfreq:g}) over f = (k + ½)·{sfreq / 2:g} / {n_frequencies} Hz, for "
        f"k = 0 … {n_frequencies - 1}, and B is the same sum over only f < {max_hz:g} Hz. Below that limit, "
        f"q(f) = ({max_hz:g} / max(f, {ceiling.KNEE_HZ:g}))². From there on, "
        f"log10 q(f) = {math.log10(ceiling.INTERFERENCE):g}·min(1, (f − {max_hz:g}) / {ceiling.TRANSITION_HZ:g})."
    )
    return Step("Upper limit", text)


def spectrum(features: nn.Module) -> Step:
    """Define S(f), Welch's density."""
    welch = part(features, Welch)
    overlap = welch.nperseg - welch.step
    text = (
        f"S(f) is Welch's one-sided power spectral density of x, in µV²/Hz. Its segments have {welch.nperseg} samples "
        f"({welch.nperseg / welch.sfreq:.3g} s) and overlap by {overlap}; samples after the last whole segment are not "
        "used. Each segment loses its own mean, but no linear trend, and is multiplied by a periodic Hann window. "
        "There is no zero padding, and the segments' spectra are averaged arithmetically. "
        f"The bins are Δf = {welch.sfreq / welch.nperseg:g} Hz apart. "
        f'In SciPy: welch(x, fs={welch.sfreq:g}, window="hann", nperseg={welch.nperseg}, noverlap={overlap}, '
        'detrend="constant").'
    )
    if find(features, Clinical):
        text += f" To keep a flat channel finite, {TINY:g} is added to each band power, and to S(f) in other measures."
    return Step("Spectrum", text)


def band_power(features: nn.Module) -> Step:
    """Define P(a–b Hz), the power in a band."""
    text = (
        "P(a–b Hz) = Σ w(f)·S(f), in µV². A bin reaches from f − Δf/2 to f + Δf/2, and its weight w(f) is how many Hz "
        "of that lie between a and b. So a bin inside the band has w = Δf, and one centred on an edge has half of that."
    )
    if mains := mains_bins(features):
        text += f" Around the mains and its harmonics, w = 0 for the bins at {mains}; nothing is filled in for them."
    else:
        text += " No bins are left out for the mains."
    return Step("Band power", text)


def mains_bins(features: nn.Module, band: tuple[float, float] = (0, np.inf)) -> str:
    """List the runs of bins within `band` that are left out for the mains, as "49–51, 59–61 Hz". Empty if none is."""
    clinical = find(features, Clinical)
    if clinical is None:
        return ""
    hz = clinical.bands.resolution * np.arange(len(clinical.clear))
    is_masked = (clinical.clear.cpu().numpy() == 0) & (band[0] <= hz) & (hz <= band[1])
    changes = np.flatnonzero(np.diff(is_masked, prepend=False, append=False))
    runs = [f"{hz[first]:g}–{hz[stop - 1]:g}" for first, stop in changes.reshape(-1, 2)]
    return f"{', '.join(runs)} Hz" if runs else ""


def low_pass(features: nn.Module) -> Step:
    """Define y, the signal on which the clinical feature sets measure the waveform."""
    clinical = part(features, Clinical)
    waveform = clinical.waveform
    n_samples = clinical.layout.window_samples
    if not waveform.filtered:
        text = f"y is x less its mean: {n_samples} samples at {waveform.rate:g} Hz. At this rate it needs no low-pass."
        return Step("Waveform", text)

    taps = waveform.low_pass.shape[1]
    padding = max(0, taps // 2 - n_samples // 16)
    text = (
        f"y is x less its mean, low-passed at {waveform.top_hz:g} Hz (−6 dB). The filter is a Kaiser-windowed sinc "
        f"with a gain of 1 at 0 Hz; in SciPy: firwin({taps}, {waveform.top_hz:g}, "
        f'window=("kaiser", {KAISER_BETA:g}), fs={clinical.layout.sfreq:g}). '
    )
    if padding:
        text += f'First mirror {padding} samples at each end, without repeating the end sample (NumPy\'s "reflect"). '
    text += 'Convolve once, and keep only the outputs for which the whole filter lies on samples (NumPy\'s "valid"). '
    if waveform.stride > 1:
        text += f"Then decimate: keep one sample in {waveform.stride}, starting with the first. "
    n_kept = (n_samples + 2 * padding - taps) // waveform.stride + 1
    return Step("Waveform", f"{text}That leaves {n_kept} samples at {waveform.rate:g} Hz.")


def wavelet_transform(features: nn.Module, signal: str) -> Step:
    """Define the sub-bands of `signal`, which is a symbol or a phrase such as "x less its mean"."""
    dwt = part(features, DWT)
    text = (
        f"The discrete wavelet transform of {signal} has {dwt.level} levels. D1 is the first level's detail "
        f"coefficients, the fastest, and A{dwt.level} the last level's approximation. At each level, the signal is "
        f'extended past its ends as in PyWavelets\' mode "{dwt.mode}". All coefficients count, also those at the ends. '
    )
    if not isinstance(dwt, LearnedDWT):
        name = _wavelet_name(dwt)
        text += (
            f'The wavelet is {name}. In PyWavelets: wavedec(signal, "{name}", mode="{dwt.mode}", level={dwt.level}).'
        )
        return Step("Wavelet transform", text)

    text += "The filters were learned. The table has each level's pair, as PyWavelets' dec_lo and dec_hi."
    table = [["level", "low-pass", "high-pass"]]
    for level, count in enumerate(dwt.rotations):
        filters = dwt._level_filters(level, count) if dwt.is_untied() else dwt.filters()[:2]
        # The module keeps its filters reversed, as it correlates where PyWavelets convolves.
        low, high = filters.flip(1).tolist()
        table.append([str(level + 1), numbers(low), numbers(high)])
    return Step("Wavelet transform", text, table)


def _wavelet_name(dwt: DWT) -> str:
    """Return the name of the PyWavelets wavelet that has the filters of `dwt`."""
    filters = dwt.filters()[:2].flip(1).cpu().to(torch.float64).numpy()

    def distance(name: str) -> float:
        bank = np.array(pywt.Wavelet(name).filter_bank[:2])
        return float(np.abs(bank - filters).max()) if bank.shape == filters.shape else np.inf

    # Of equal wavelets, such as db1 and bior1.1, the first is named.
    return min(pywt.wavelist("db") + pywt.wavelist(kind="discrete"), key=distance)
