"""The cues of a run from a release that did not store them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from glasswave.data.cues import MAX_TRIAL_S, Cues
from glasswave.data.recordings.spans import Labelling
from glasswave.evaluation.stretches import stretches

FILE_SOURCES = ("annotated", "bids", "folder", "manifest")


def former_cues(folder: Path, data: Mapping[str, Any], classes: list[str], window_s: float) -> Cues | None:
    """Return the cues that the `data` section of a run's config implies, or None if it was not trained on trials."""
    if data.get("name") not in FILE_SOURCES or data.get("background"):
        return None
    has_markers = data.get("tmin") is not None or data.get("event_channel")
    if not (has_markers or _has_short_stretches(folder / "predictions.csv", window_s)):
        return None
    texts = list(Labelling(data.get("labels"), None, "next").texts()) or classes
    return Cues(texts, data.get("tmin"), 1, data.get("event_channel"), data.get("label_column"))


def _has_short_stretches(predictions: Path, window_s: float) -> bool:
    """Return whether the run's labels changed within recordings, and typically after no more than a trial's length."""
    import pandas as pd  # Slow to load, and `predict` does not otherwise need it.

    try:
        table = pd.read_csv(predictions, usecols=["recording", "start_s", "label"], na_filter=False)
        table = table.drop_duplicates().astype({"recording": str, "label": str, "start_s": float})
    except (OSError, ValueError):
        return False
    if table.empty or table.groupby("recording")["label"].nunique().max() < 2:
        return False
    labels = pd.factorize(table["label"])[0]
    recordings = pd.factorize(table["recording"])[0]
    numbers = stretches(labels, recordings, table["start_s"].to_numpy())
    return bool(np.median(np.bincount(numbers)) * window_s <= MAX_TRIAL_S)
