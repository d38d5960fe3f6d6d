"""The export from continuous signal to probabilities, checked against the path of `predict` before it is kept."""

import json
import math
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

from glasswave.data.recordings.channel_choice import stand_ins
from glasswave.data.windowing import Windower
from glasswave.errors import GlasswaveError, GlasswaveWarning, listing, warn
from glasswave.features.base import Layout
from glasswave.io.channels.derivations import other_reference
from glasswave.io.recording import Channel, Contents
from glasswave.io.stream import Stream
from glasswave.runs.continuous import Continuous
from glasswave.runs.continuous_context import ContinuousInContext
from glasswave.runs.export import (
    PROBE_WINDOWS,
    Runner,
    check_agreement,
    exporting_quietly,
    probe_windows,
    write_pt2,
    write_torchscript,
)
from glasswave.runs.format import read_json
from glasswave.runs.store import StoredModel
from glasswave.runs.traced_context import traced_in_context
from glasswave.runs.traced_continuous import traced_continuous
from glasswave.system.atomic import replacing
from glasswave.tensors.precision import in_float32
from glasswave.workflows.predict import BLOCK_SAMPLES, input_channels, label, windower_for

# A pt2 program always computes whole blocks, so smaller ones keep it quick on a few seconds of signal.
PT2_BLOCK_SAMPLES = 2**18


def training_rate(run: Path, model: StoredModel) -> float:
    """Return the rate of the files that the run was trained on, or the lowest of several."""
    rates: list[float] = []
    # Exporting does not otherwise need metrics.json, so a run without it is still exported.
    with suppress(GlasswaveError):
        rates = sorted(read_json(run / "metrics.json").get("data", {}).get("rates") or [])
    rate = rates[0] if rates else model.layout.sfreq
    remedy = "Give --sfreq for another rate."
    if len(rates) > 1:
        warn(f"The run had files at {listing(f'{r:g}' for r in rates)} Hz; the export takes {rate:g} Hz. {remedy}")
    elif not rates and model.preprocessing.resample:
        warn(f"The run does not record the rate of its files, so the export takes the model's {rate:g} Hz. {remedy}")
    return rate


@in_float32()
def export_continuous(
    model: StoredModel, path: Path, sfreq: float, channels: Sequence[str] | None = None, kind: str = "torchscript"
) -> tuple[dict[str, Any], float]:
    """Write the continuous export.

    Return its metadata, and its largest difference from `predict` on simulated signal.
    """
    channels = list(channels or input_channels(model))
    if not 0 < sfreq < math.inf:
        raise GlasswaveError(f"--sfreq must be a rate above 0 Hz, not {sfreq:g}.")
    if len(set(channels)) < len(channels) or not all(channels):
        raise GlasswaveError(f"--channels must name each row once, with commas between, not {','.join(channels)!r}.")
    signal = _probe(model, channels, sfreq)
    windower = windower_for(model, _stream(signal, channels, sfreq))
    if replaced := stand_ins(windower.stream, model.preprocessing):
        warn(f"--channels: {other_reference(replaced)}")
    block = windower.windows_in(PT2_BLOCK_SAMPLES if kind == "pt2" else BLOCK_SAMPLES)
    context = model.network.features.context
    module = (ContinuousInContext if context else Continuous)(model, windower, block).eval()
    metadata = model.metadata() | {
        "continuous": True,
        "channels": channels,
        "sfreq": sfreq,
        "window_s": windower.samples / windower.rate,
        "window_samples": math.ceil(windower.samples * windower.down / windower.up),
        "model_layout": model.layout.as_dict(),
    }
    if isinstance(module, ContinuousInContext):
        metadata |= {"context": module.context.options.as_section(), "needs": module.needs}
        metadata["n_measures"] = module.n_measures
    expected = _predicted(model, windower)
    with replacing(path) as scratch, exporting_quietly():
        exported = _written(module, kind, scratch, json.dumps(metadata))
        got = exported(torch.from_numpy(signal))
        differences = torch.where(got.isnan() & expected.isnan(), 0, got - expected).abs().amax(1)
        remedy = "Use glasswave predict." if context else "Export it without --continuous, or use glasswave predict."
        check_agreement(differences, "continuous", path, remedy)
    return metadata, float(differences.max())


def export_run_in_context(model: StoredModel, path: Path, rates: Sequence[float]) -> None:
    """Write the `model.pt` or `model.pt2` of a run with context, which had files at these `rates`."""
    kind = "pt2" if path.suffix == ".pt2" else "torchscript"
    export_continuous(model, path, min(rates, default=model.layout.sfreq), kind=kind)


def _written(module: Continuous | ContinuousInContext, kind: str, path: Path, metadata: str) -> Runner:
    """Write the module, and return a function that gives the file's probabilities for one recording."""
    if kind != "pt2":
        return write_torchscript(module, path, metadata)
    if isinstance(module, Continuous):
        return write_pt2(traced_continuous(module), path, metadata)
    program: Callable[..., Any] = write_pt2(traced_in_context(module), path, metadata)
    if module.context.baseline != "subject":
        return program
    no_others = torch.empty(0, module.n_measures)
    return lambda signal: program(signal, no_others)[0]


def _probe(model: StoredModel, channels: list[str], sfreq: float) -> np.ndarray:
    """Return noise with an offset on each channel, a flat window, a gap, and a remainder that fills no window."""
    up, down = replace(model.preprocessing, resample=model.layout.sfreq).ratio(sfreq)
    samples = math.ceil(model.layout.window_samples * down / up) + 1
    windows = probe_windows(Layout(tuple(channels), sfreq, samples), PROBE_WINDOWS).double().numpy()
    signal = np.hstack(list(windows))  # (channels, samples)
    signal += np.linspace(-20, 50, len(channels))[:, None]
    signal[:, 3 * samples : 5 * samples] = signal[:, 3 * samples, None]
    signal[:, 9 * samples : 9 * samples + samples // 4] = np.nan
    return signal


def _stream(signal: np.ndarray, names: list[str], sfreq: float) -> Stream:
    channels = [Channel(name, sfreq, signal.shape[1], "µV", 1.0, kind="eeg") for name in names]
    contents = Contents("simulated", channels, lambda rows, start, stop: signal[rows, start:stop])
    return Stream(Path("The export's input"), contents=contents)


def _predicted(model: StoredModel, windower: Windower) -> torch.Tensor:
    """Return the probabilities that `predict` gives, with NaN for a window without a label."""
    with warnings.catch_warnings():
        # The probe's faults are on purpose.
        warnings.simplefilter("ignore", GlasswaveWarning)
        labelled = label(model, windower)
    return torch.from_numpy(np.where(labelled.fault[:, None] == "", labelled.decisions.probabilities, np.nan))
