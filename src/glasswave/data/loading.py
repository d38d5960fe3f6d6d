"""Load windows as the `data` and `preprocess` sections of a config describe them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from glasswave.config import construct
from glasswave.data.preprocessing import Preprocessing
from glasswave.data.recordings.cutting import Streaming
from glasswave.data.recordings.source import LikePredict, RecordingSource
from glasswave.data.sources.table.source import Table
from glasswave.data.windows import WindowSet
from glasswave.features.context.options import ContextOptions
from glasswave.options import call_checked


def preprocessing_of(config: Mapping[str, Any]) -> Preprocessing:
    """Return the checked `preprocess` section of a config."""
    return call_checked(Preprocessing, "preprocess", config["preprocess"], inputs=(), steep=True, ceiling_hz=None)


@dataclass(frozen=True)
class DataOptions:
    """The checked `data` and `preprocess` sections. `source` is one of the classes in `data/sources`.

    With `on_grid`, windows start where `predict` starts them. A context would otherwise show where a label begins.
    """

    source: Any
    preprocessing: Preprocessing
    on_grid: bool = False

    @classmethod
    def from_config(cls, config: Mapping[str, Any]) -> "DataOptions":
        preprocessing = preprocessing_of(config)
        has_context = ContextOptions.from_section(config.get("context")).wanted
        return cls(construct("data", config["data"]), preprocessing, on_grid=has_context)

    def load(self, streaming: Streaming | None = None) -> WindowSet:
        """Load the windows to train on. Without `streaming`, they are an array in memory."""
        return load_source(self.source, self.preprocessing, streaming, on_grid=self.on_grid)


def load_source(
    source: Any,
    preprocessing: Preprocessing,
    streaming: Streaming | None,
    like: LikePredict | None = None,
    min_classes: int = 2,
    on_grid: bool = False,
) -> WindowSet:
    """Load a source's windows, passing on the arguments that its kind takes."""
    if isinstance(source, RecordingSource):
        return source.load(preprocessing, streaming, like, min_classes, on_grid)
    if isinstance(source, Table):
        return source.load(preprocessing, min_classes)
    windows: WindowSet = source.load(preprocessing)
    if len(windows.classes) < min_classes:
        windows.check_trainable()
    return windows


def load_windows(config: Mapping[str, Any], streaming: Streaming | None = None) -> WindowSet:
    """Load the windows that the `data` and `preprocess` sections of a config describe."""
    return DataOptions.from_config(config).load(streaming)
