"""From the `data` and `preprocess` sections of a config to windows."""

from collections.abc import Mapping
from typing import Any

from glasswave.config import construct
from glasswave.data.preprocessing import Preprocessing
from glasswave.data.recordings.cutting import Streaming
from glasswave.data.recordings.source import LikePredict, RecordingSource
from glasswave.data.windows import WindowSet
from glasswave.options import call_checked


def preprocessing_of(config: Mapping[str, Any]) -> Preprocessing:
    return call_checked(Preprocessing, "preprocess", config["preprocess"], inputs=(), steep=True, ceiling_hz=None)


def load_section(
    data: Mapping[str, Any], preprocessing: Preprocessing, streaming: Streaming | None, like: LikePredict | None = None
) -> WindowSet:
    source = construct("data", data)
    if isinstance(source, RecordingSource):
        return source.load(preprocessing, streaming, like)
    return source.load(preprocessing)


def load_windows(config: Mapping[str, Any], streaming: Streaming | None = None) -> WindowSet:
    """Without `streaming`, the windows are an array."""
    return load_section(config["data"], preprocessing_of(config), streaming)
