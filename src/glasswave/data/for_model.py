"""Labelled windows as a stored model takes them: its classes, channels, rate, window length and preprocessing."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from glasswave.config import construct
from glasswave.data.cues import Cues
from glasswave.data.file_windows import FileWindows
from glasswave.data.loading import load_source
from glasswave.data.preprocessing import Preprocessing
from glasswave.data.recordings.cutting import Streaming
from glasswave.data.recordings.source import LikePredict
from glasswave.data.sites import montages_of, warn_of_other_sites
from glasswave.data.windows import WindowSet
from glasswave.errors import GlasswaveError, listing
from glasswave.features.base import Layout
from glasswave.io.channels.derivations import ChannelLookup, other_reference


def fixed_keys(layout: Layout, preprocessing: Preprocessing, cues: Cues | None) -> dict[str, Any]:
    """Return the data keys that the model decides, in the sources that have them."""
    keys = {"window_s": layout.window_samples / layout.sfreq, "step_s": None, "channels": list(preprocessing.inputs)}
    return keys | ({"tmin": cues.tmin} if cues else {})


def load_for_model(
    section: Mapping[str, Any],
    classes: list[str],
    layout: Layout,
    preprocessing: Preprocessing,
    streaming: Streaming | None = None,
    cues: Cues | None = None,
) -> WindowSet:
    fixed = {key: value for key, value in fixed_keys(layout, preprocessing, cues).items() if key in section}
    steps = replace(preprocessing, resample=layout.sfreq)
    source = construct("data", {**section, **fixed})
    windows = load_source(source, steps, streaming, LikePredict(cues), min_classes=1)
    if unknown := [name for name in windows.classes if name not in classes]:
        remedy = " Keep or rename classes with data.labels, as in {class:[label]}." * ("labels" in section)
        raise GlasswaveError(
            f"{windows.source} has classes that the model does not know: {listing(unknown)}. Classes are matched by "
            f"name, and the model's are: {listing(classes, 30)}.{remedy or ' Choose data with those.'}"
        )
    if windows.window_samples != layout.window_samples:
        raise GlasswaveError(
            f"{windows.source} has windows of {windows.window_samples} samples at the model's {layout.sfreq:g} Hz, "
            f"and the model takes {layout.window_samples}. Give windows of that length, or whole recordings."
        )
    warn_of_other_sites(layout, montages_of(windows), windows.source)
    notes = list(windows.notes)
    if windows.cues and not cues:
        notes.append("These windows are locked to cues, and the run stores none. predict cuts them only with --cues.")
    if len(windows.rates) > 1 and not steps.ceiling_hz:
        notes.append("The recordings differ in rate, which the top of their spectra can show to the model.")
    if windows.rates and (lowest := min(windows.rates)) < 0.99 * min(layout.sfreq, 2 * (steps.ceiling_hz or np.inf)):
        notes.append(
            f"Some data is at {lowest:g} Hz and the model at {layout.sfreq:g} Hz: it lacks the top frequencies."
        )
    if replaced := ChannelLookup(windows.channels).stand_ins(layout.channels):
        notes.append(other_reference(replaced))
    return replace(
        windows,
        x=_model_channels(windows, layout, steps),
        labels=np.array([classes.index(name) for name in windows.classes])[windows.labels],
        classes=classes,
        channels=layout.channels,
        sites=layout.sites,
        preprocessing=steps,
        notes=notes,
    )


def _model_channels(windows: WindowSet, layout: Layout, steps: Preprocessing) -> np.ndarray | FileWindows:
    """A source without `data.channels` gives all that it has, and any source leaves out a dead channel."""
    if windows.channels == layout.channels:
        return windows.x
    try:
        derivation = ChannelLookup(windows.channels).derivation(layout.channels, windows.source)
    except GlasswaveError as error:
        raise GlasswaveError(" ".join([str(error), *(note for note in windows.notes if "channels" in note)])) from None
    sources = derivation.sources()
    x = derivation.apply(windows.x[:, [windows.channels.index(name) for name in sources]], sources)
    # The filters are linear, so this is the average of the model's channels alone.
    return np.ascontiguousarray(x - x.mean(1, keepdims=True) if steps.reference == "average" else x)
