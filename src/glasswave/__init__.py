"""EEG classifiers that a clinician can read. Research software, not a medical device.

The public names are those of `__all__` here and in `glasswave.features`. All other modules are internal;
docs/background/architecture.md shows their layers.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from glasswave.errors import GlasswaveError, GlasswaveWarning

if TYPE_CHECKING:
    from glasswave.api import load_dataset, load_run
    from glasswave.data.timed_windows import TimedWindows
    from glasswave.estimator import EEGClassifier
    from glasswave.io.reading import read_recording

__version__ = "0.2.0"
__all__ = [
    "EEGClassifier",
    "GlasswaveError",
    "GlasswaveWarning",
    "TimedWindows",
    "load_dataset",
    "load_run",
    "read_recording",
]

_LAZY = {
    "load_dataset": "glasswave.api",
    "load_run": "glasswave.api",
    "EEGClassifier": "glasswave.estimator",
    "TimedWindows": "glasswave.data.timed_windows",
    "read_recording": "glasswave.io.reading",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `glasswave --help` does not wait for torch.
    if name in _LAZY:
        return getattr(import_module(_LAZY[name]), name)
    raise AttributeError(f"module 'glasswave' has no attribute {name!r}")
