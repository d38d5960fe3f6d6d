"""Sparing a test the outputs that it does not look at."""

from contextlib import contextmanager

import pytest


@contextmanager
def without_report():
    """Runs in this process are complete without report.html and TensorBoard's summary, whose plots are slow."""
    # Here, or pytest's main process would import torch before it starts the workers.
    from glasswave.workflows import results, train

    def other_paths(folder):
        return [path for path in results.output_paths(folder) if path.name not in ("report.html", "summary")]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(results.RunOutputs, "_report", lambda self, path: None)
        patch.setattr(results.RunOutputs, "_summary", lambda self, path: None)
        patch.setattr(train, "output_paths", other_paths)
        yield
