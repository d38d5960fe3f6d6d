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
    """Return the values of the data keys that a stored model decides. Not every source has all of these keys."""
    keys = {"window_s": layout.window_samples / layout.sfreq, "step_s": None, "channels": list(preprocessing.inputs)}
    return keys | {"tmin": cues.tmin} if cues else keys


def load_for_model(
    section: Mapping[str, Any],
    classes: list[str],
    layout: Layout,
    preprocessing: Preprocessing,
    streaming: Streaming | None = None,
    cues: Cues | None = None,
) -> WindowSet:
    """Load labelled windows on which to score a stored model.

    Args:
        section: The `data` section of a config, which names the dataset.
        classes: The model's classes. The result's labels are indices in this list.
        layout: The model's channels, rate and window length.
        preprocessing: The model's preprocessing.
        streaming: Allows the windows to stay in their files.
        cues: The model's cues, if it was trained on trials.
    """
    fixed = {key: value for key, value in fixed_keys(layout, preprocessing, cues).items() if key in section}
    preprocessing = replace(preprocessing, resample=layout.sfreq)
    source = construct("data", {**section, **fixed})
    windows = load_source(source, preprocessing, streaming, LikePredict(cues), min_classes=1)

    _check_classes(windows, classes, can_rename="labels" in section)
    if windows.window_samples != layout.window_samples:
        raise GlasswaveError(
            f"{windows.source} has windows of {windows.window_samples} samples at the model's {layout.sfreq:g} Hz, "
            f"and the model takes {layout.window_samples}. Give windows of that length, or whole recordings."
        )
    warn_of_other_sites(layout, montages_of(windows), windows.source)
    notes = windows.notes + _mismatch_notes(windows, layout, preprocessing, cues)
    index_in_model = np.array([classes.index(name) for name in windows.classes])
    return replace(
        windows,
        x=_model_channels(windows, layout, preprocessing),
        labels=index_in_model[windows.labels],
        classes=classes,
        channels=layout.channels,
        sites=layout.sites,
        preprocessing=preprocessing,
        notes=notes,
    )


def _check_classes(windows: WindowSet, classes: list[str], can_rename: bool) -> None:
    """Refuse windows of a class that is not among the model's `classes`."""
    unknown = [name for name in windows.classes if name not in classes]
    if not unknown:
        return
    if can_rename:
        remedy = "Keep or rename classes with data.labels, as in {class:[label]}."
    else:
        remedy = "Choose data with those."
    raise GlasswaveError(
        f"{windows.source} has classes that the model does not know: {listing(unknown)}. Classes are matched by "
        f"name, and the model's are: {listing(classes, 30)}. {remedy}"
    )


def _mismatch_notes(windows: WindowSet, layout: Layout, preprocessing: Preprocessing, cues: Cues | None) -> list[str]:
    """Return notes on how the data differs from the model's in its cues, rates and references."""
    notes = []
    if windows.cues and not cues:
        notes.append("These windows are locked to cues, and the run stores none. predict cuts them only with --cues.")
    if len(windows.rates) > 1 and not preprocessing.ceiling_hz:
        notes.append("The recordings differ in rate, which the top of their spectra can show to the model.")
    lowest_rate = min(windows.rates, default=np.inf)
    needed_rate = min(layout.sfreq, 2 * (preprocessing.ceiling_hz or np.inf))
    if lowest_rate < 0.99 * needed_rate:
        notes.append(
            f"Some data is at {lowest_rate:g} Hz and the model at {layout.sfreq:g} Hz: it lacks the top frequencies."
        )
    if replaced := ChannelLookup(windows.channels).stand_ins(layout.channels):
        notes.append(other_reference(replaced))
    return notes


def _model_channels(windows: WindowSet, layout: Layout, preprocessing: Preprocessing) -> np.ndarray | FileWindows:
    """Return the windows' signal on the model's channels.

    The channels can differ: a source without `data.channels` gives all that it has, and dead channels are left out.
    """
    if windows.channels == layout.channels:
        return windows.x
    try:
        derivation = ChannelLookup(windows.channels).derivation(layout.channels, windows.source)
    except GlasswaveError as error:
        channel_notes = [note for note in windows.notes if "channels" in note]
        raise GlasswaveError(" ".join([str(error), *channel_notes])) from None
    sources = derivation.sources()
    source_indices = [windows.channels.index(name) for name in sources]
    x = derivation.apply(windows.x[:, source_indices], sources)
    if preprocessing.reference == "average":
        # The filters are linear, so this is the same as a reference to the average of the model's channels alone.
        x = x - x.mean(1, keepdims=True)
    return np.ascontiguousarray(x)
