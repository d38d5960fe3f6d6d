"""Measures a feature with NumPy, SciPy and PyWavelets, as a reader of its definition would.

Nothing here imports Glasswave or knows a feature's name. Every number and every choice is taken from the text.
"""

import re
from functools import cache

import numpy as np
import pywt
from scipy import linalg, signal, stats

BAND = r"([\d.]+)–([\d.]+) Hz"


def read(pattern, text):
    """The numbers that the pattern's groups match; `#` stands for one."""
    found = re.search(pattern.replace("#", r"(\d+(?:\.\d+)?(?:e-?\d+)?)"), text)
    assert found, f"{pattern!r} is not in {text!r}"
    values = [int(value) if value.isdigit() else float(value) for value in found.groups()]
    return values[0] if len(values) == 1 else values


class Reader:
    def __init__(self, text, steps):
        self.text = text
        self.steps = {step.title: step.text for step in steps}
        self.tables = {step.title: step.table for step in steps}

    def value(self, window):
        """The feature's value in a window, which is a dict of channels."""
        text = self.text
        if "Upper limit" in self.steps:
            window = {name: limited(self.steps["Upper limit"], x) for name, x in window.items()}
        if "Canonical correlations" in self.steps:
            return self.following([window[name] for name in re.search(r"channels are (.*)\.$", text)[1].split(", ")])
        if found := re.search(r"x is channel (\w+) less the mean of the channels (.*)\.$", text):
            return self.of_signal(window[found[1]] - np.mean([window[name] for name in found[2].split(", ")], 0))
        if found := re.search(r"x is channel (\w+)\.$", text):
            return self.of_signal(window[found[1]])
        if found := re.search(r"x is the sum, sample by sample, of the channels (.*)\.$", text):
            return self.of_signal(sum(window[name] for name in found[1].split(", ")))
        if found := re.search(r"take the (\w+) mean over the channels (.*)\.$", text):
            mean = {"geometric": stats.gmean, "arithmetic": np.mean}[found[1]]
            return mean([self.of_signal(window[name]) for name in found[2].split(", ")])
        if found := re.search(r"channel (\w+), divided by that of channel (\w+)", text):
            return self.of_signal(window[found[1]]) / self.of_signal(window[found[2]])
        if found := re.search(r"channel (\w+) less that of channel (\w+)", text):
            return self.of_signal(window[found[1]]) - self.of_signal(window[found[2]])
        first, second = (window[name] for name in re.search(r"Re C\(f\).*channels (\w+) and (\w+)", text).groups())
        band = read(BAND, text)
        return self.power(first, band, second) / np.sqrt(self.power(first, band) * self.power(second, band))

    def of_signal(self, x):
        text = self.text
        if "Evoked response" in self.steps:
            first, last = read("samples # to # of e", text)
            return self.e(x)[first : last + 1].mean()
        if "P(" in text:
            powers = [self.power(x, tuple(map(float, band))) for band in re.findall(BAND, text)]
            if text.startswith("100·P("):
                return 100 * powers[0] / sum(powers[1:])
            return powers[0] / powers[1] if ") / P(" in text else powers[0]
        if text.startswith("Fit log10 S(f)"):
            return self.of_line_fit(x)
        if "S(f)" in text:
            return self.of_spectrum(x)
        if text.startswith("Let v be"):
            return self.statistic(x)
        if text.startswith("Coefficient"):
            value = self.sub_band(x, re.search(r"of ([AD]\d+)", text)[1])[read("Coefficient #", text)]
            return value * (abs(value) >= read("below #", text))
        if "envelope" in text:
            ranked = np.sort(self.envelope(x, read(BAND, text)))
            values = [ranked[int(number) - 1] for number in re.findall(r"number (\d+) \(", text)]
            return values[0] / values[1] if "divided by" in text else values[0]
        if "d[t] =" in text:
            return self.of_change(x)
        if "baseline" in text:
            first, last, baseline_last = read("samples # to # of x, less the baseline.*samples 0 to #", text)
            return x[first : last + 1].mean() - x[: baseline_last + 1].mean()
        return np.abs(np.diff(self.y(x))).mean() * read(r"mean of \|y\[t\+1\] − y\[t\]\|, times #", text)

    def spectrum(self, x, other=None):
        step = self.steps["Spectrum"]
        fs, nperseg, noverlap = read(r"fs=#, .*nperseg=#, noverlap=#", step)
        window, detrend = re.search(r'window="(\w+)".*detrend="(\w+)"', step).groups()
        hz, density = signal.csd(x, x if other is None else other, fs, window, nperseg, noverlap, detrend=detrend)
        return hz, density.real, read("Δf = #", step)

    def power(self, x, band, other=None):
        hz, density, width = self.spectrum(x, other)
        weights = np.maximum(0, np.minimum(hz + width / 2, band[1]) - np.maximum(hz - width / 2, band[0]))
        mains = self.steps["Band power"].partition("w = 0 for the bins at")[2]
        return weights * outside(hz, mains) @ density

    def of_spectrum(self, x):
        text = self.text
        hz, density, width = self.spectrum(x)
        if "in the bin at" in text:
            return density[np.abs(hz - read("f = #", text)).argmin()]
        hz, density = named_bins(hz, density, text)
        shares = density / density.sum()
        if "S(f)^" in text:
            return np.average(hz, weights=density ** read(r"S\(f\)\^#", text))
        if "running sum" in text:
            edges = np.append(hz - width / 2, hz[-1] + width / 2)
            return np.interp(read("reaches #", text), np.append(0, shares.cumsum()), edges)
        if "ln s(f)" in text:
            return stats.entropy(shares) / np.log(read("/ ln #", text))
        return {
            "Δf·Σ S(f)": width * density.sum(),
            "√(Σ f²·s(f))": np.sqrt(hz**2 @ shares),
            "√(Σ f⁴·s(f)) / Σ f²·s(f)": np.sqrt(hz**4 @ shares) / (hz**2 @ shares),
        }[text.partition(",")[0]]

    def of_line_fit(self, x):
        text = self.text
        hz, density, _ = self.spectrum(x)
        low, high = read("# ≤ f ≤ # Hz", text)
        used = (low <= hz) & (hz <= high) & outside(hz, text.partition("except those at")[2])
        line = stats.linregress(np.log10(hz[used]), np.log10(density[used]))
        if "r(f)" not in text:
            return {"b": -line.slope, "10·a": 10 * line.intercept}[re.search(r"value is (\S+)\.", text)[1]]
        hz, density = named_bins(hz, density, text)
        residual = np.log10(density) - line.intercept - line.slope * np.log10(hz)
        if "10·max r(f)" in text:
            return 10 * residual.max()
        return np.average(hz, weights=np.exp(read(r"exp\(#", text) * residual))

    def y(self, x):
        step = self.steps["Waveform"]
        y = x - x.mean()
        if "firwin" in step:
            taps, cutoff, beta, fs = read(r'firwin\(#, #, window=\("kaiser", #\), fs=#', step)
            if "mirror" in step:
                y = np.pad(y, read("mirror #", step), "reflect")
            y = np.convolve(y, signal.firwin(taps, cutoff, window=("kaiser", beta), fs=fs), "valid")
        if "decimate" in step:
            y = y[:: read("one sample in #", step)]
        assert len(y) == read(r"# samples at \d", step)
        return y

    def e(self, x):
        step = self.steps["Evoked response"]
        x = x[: read("the first # samples", step)]
        order, low, high, fs = read(r'butter\(#, \[#, #\], "bandpass", fs=#', step)
        if found := re.search(r"at each of (.*?) Hz", step):
            phase = 2 * np.pi * np.outer(np.arange(len(x)) / fs, np.array(found[1].split(", "), float))
            waves = np.column_stack([np.ones(len(x)), np.sin(phase), np.cos(phase)])
            x = x - waves @ linalg.lstsq(waves, x)[0]
        mirrored = np.pad(x, 20 * len(x), re.search(r'NumPy\'s "(\w+)"', step)[1])
        sos = signal.butter(order, [low, high], "bandpass", fs=fs, output="sos")
        return signal.sosfiltfilt(sos, mirrored)[20 * len(x) : 21 * len(x)]

    def following(self, channels):
        step = self.steps["Canonical correlations"]
        differences = np.diff([self.y(x) for x in channels])
        count, length = read("# segments of #", step) if "Cut" in step else read("first # diff.* are # seg", step)[::-1]
        hz = np.array(re.search(r"cosine at (.*) Hz", self.text)[1].split(" and "), float)
        phase = 2 * np.pi * np.outer(np.arange(length) / read("samples at # Hz", self.steps["Waveform"]), hz)
        waves = np.hstack([np.sin(phase), np.cos(phase)])
        squares = []
        for segment in np.split(differences[:, : count * length].T, count):
            angles = linalg.subspace_angles(segment - segment.mean(0), waves - waves.mean(0))
            squares.append(np.mean(np.cos(angles) ** 2))
        return np.sqrt(np.mean(squares))

    def sub_band(self, x, name):
        step = self.steps["Wavelet transform"]
        source = re.search(r"transform of (.*?) has", step)[1]
        approximation = self.y(x) if source == "y" else {"x": x, "x less its mean": x - x.mean()}[source]
        mode = re.search(r'mode "(\w+)"', step)[1]
        levels = read("has # levels", step)
        if "learned" in step:
            rows = self.tables["Wavelet transform"][1:]
            pairs = [[np.array(cell.split(", "), float) for cell in row[1:]] for row in rows]
            wavelets = [pywt.Wavelet(filter_bank=pair * 2) for pair in pairs]
        else:
            wavelets = [re.search(r"The wavelet is (\S+)\. ", step)[1]] * levels
        bands = {}
        for level, wavelet in enumerate(wavelets, 1):
            approximation, bands[f"D{level}"] = pywt.dwt(approximation, wavelet, mode)
        return (bands | {f"A{levels}": approximation})[name]

    def statistic(self, x):
        text = self.text
        if found := re.search(r"coefficients of ([AD]\d+)", text):
            v = self.sub_band(x, found[1]) / (read("divided by #", text) if "divided by" in text else 1)
        else:
            v = np.diff(self.y(x)) if "differences" in text else self.y(x)
        if "consecutive parts" in text:
            k = min(read(r"k = min\(#", text), len(v) // 2)
            parts = (v - v.mean())[: len(v) // k * k].reshape(k, -1)
            return np.std(10 * np.log10((parts**2).mean(1)))
        formulas = {
            "² / n)": np.std,
            "² / (n − 1))": stats.tstd,
            "³ / σ³": stats.skew,
            "3 is not subtracted": lambda v: stats.kurtosis(v, fisher=False),
            "the largest": np.max,
            "the smallest": np.min,
            "is their mean": np.mean,
        }
        (formula,) = (function for words, function in formulas.items() if words in text)
        return formula(v)

    def envelope(self, x, band):
        step = self.steps["Envelope"]
        a, b = band
        k = np.arange(read("k = 0 … #", step) + 1)
        middle, rate = read(r"t = \(k − #\) / # s", step)
        t = (k - middle) / rate
        u = np.sin(np.pi * (k + 1) / read(r"\(k \+ 1\) / #", step)) ** 2
        g = u * np.sinc((b - a) * t)
        h = 2 * g * np.exp(1j * np.pi * (a + b) * t) / g.sum()
        h -= u * h.sum() / u.sum()
        return np.abs(np.convolve(self.y(x), h[::-1], "valid"))[:: read("j = 0, #", step)]

    def of_change(self, x):
        text = self.text
        m = self.y(x)
        if "moving mean" in text:
            length = read("over # samples", text)
            m = np.convolve(m, np.ones(length) / length, "valid")
        lag = read(r"d\[t\] = \w\[t\+#\]", text)
        d = m[lag:] - m[:-lag]
        if "tanh" in text:
            return 100 * np.tanh(read(r"tanh\(#", text) * d / np.abs(d).mean()).mean()
        lag = read(r"\|d\[t\+#\]", text)
        return np.abs(d[lag:] - d[:-lag]).mean() / np.abs(d).mean()


@cache
def wiener_filter(step):
    size = read("blocks of # samples", step)
    fs, half, count = read(r"\(i − j\) / #\) over f = \(k \+ ½\)·# / # Hz", step)
    limit, knee = read(r"q\(f\) = \(# / max\(f, #", step)
    decades, start, width = read(r"log10 q\(f\) = #·min\(1, \(f − #\) / #", step)
    f = (np.arange(count) + 0.5) * half / count
    q = np.where(f < limit, (limit / np.maximum(f, knee)) ** 2, 10 ** (decades * np.minimum(1, (f - start) / width)))
    cosines = np.cos(2 * np.pi * np.outer(np.arange(size), f) / fs)
    return linalg.toeplitz(cosines @ (q * (f < limit))) @ linalg.inv(linalg.toeplitz(cosines @ q))


def limited(step, x):
    matrix = wiener_filter(step)
    starts = np.array(re.search(r"start at the samples ([\d, ]+)", step)[1].split(", "), int)
    offset = np.average(x, weights=np.kaiser(len(x), read(r"kaiser\(\d+, #\)", step)))
    blocks = np.array([matrix @ (x - offset)[start : start + len(matrix)] for start in starts])
    samples = np.arange(len(x))
    nearest = np.abs(samples[:, None] - starts - read(r"start \+ #", step)).argmin(1)
    return blocks[nearest, samples - starts[nearest]] + offset


def outside(hz, listed):
    """Which frequencies lie in none of the ranges in a text such as "49–51, 59–61 Hz"."""
    keep = np.ones(len(hz), bool)
    for low, high in re.findall(r"([\d.]+)–([\d.]+)", listed):
        keep &= (hz < float(low) - 1e-3) | (hz > float(high) + 1e-3)
    return keep


def named_bins(hz, density, text):
    count, low, high = read("the # bins from # to # Hz", text)
    used = (hz > low - 1e-3) & (hz < high + 1e-3)
    assert used.sum() == count
    return hz[used], density[used]
