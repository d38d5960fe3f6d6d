"""The context step, against a loop over the windows in NumPy."""

import numpy as np
import pytest
import torch

from glasswave import GlasswaveError
from glasswave.config import packaged
from glasswave.features.base import Layout
from glasswave.features.chain import build_features
from glasswave.features.context.options import ContextOptions
from glasswave.features.context.step import Context

WINDOW_S = 4.0
LOG = torch.tensor([True, False])


def step(**options):
    return Context(ContextOptions.from_section(options), LOG, WINDOW_S)


def recording(seed):
    """Return a grid with bad windows and a long gap, and windows both on it and off it."""
    rng = np.random.default_rng(seed)
    grid_s = WINDOW_S * np.flatnonzero(rng.random(150) > 0.1)
    grid_s[grid_s > 300] += 201.5
    grid = rng.lognormal(size=(len(grid_s), 2)).astype(np.float32)
    start_s = np.r_[grid_s, rng.uniform(0, 800, 30)]
    return np.r_[grid, rng.lognormal(size=(30, 2)).astype(np.float32)], start_s, grid, grid_s


def by_loop(values, start_s, grid, grid_s, baseline):
    rows = []
    for own, time in zip(values, start_s, strict=True):
        age = time - grid_s
        usual = np.median(grid, 0)
        if baseline == "past":
            choices = (grid[(age >= 30) & (age <= 150)], grid[(age >= WINDOW_S) & (age <= 150)], own[None])
            usual = np.median(next(choice for choice in choices if len(choice)), 0)
        recent = np.r_[grid[(age >= WINDOW_S) & (age <= 60 - WINDOW_S)], own[None]]
        rows.append(
            [*own, own[0] / usual[0], own[1] - usual[1], np.exp(np.log(recent[:, 0]).mean()), recent[:, 1].mean()]
        )
    return np.array(rows)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("baseline", ["recording", "past"])
def test_the_step_equals_a_loop_over_the_windows(baseline, seed):
    arrays = recording(seed)
    tensors = [torch.from_numpy(array) for array in arrays]
    context = step(baseline=baseline, mean_s=60)
    context.max_sorted_values = 1000
    found = context(*tensors, context.median(tensors[2]))
    np.testing.assert_allclose(found, by_loop(*arrays, baseline), rtol=1e-5, atol=1e-6)


def test_only_windows_with_a_whole_span_before_them_have_a_history():
    grid_s = torch.arange(100.0, 300.0, WINDOW_S, dtype=torch.float64)
    assert step(mean_s=20).has_history(grid_s, grid_s).tolist() == [False] * 4 + [True] * 46
    assert step(baseline="past").has_history(grid_s, grid_s).tolist() == [False] * 11 + [True] * 39
    assert step(baseline="recording").has_history(grid_s, grid_s).all()


def test_features_with_context_read_plainly_and_refuse_windows_alone():
    section = packaged("features", "clinical") | {"context": {"baseline": "recording", "mean_s": [60]}}
    features = build_features(section, Layout(("C3",), 128.0, 256))
    names = [column.name for column in features.columns()]
    line_length = next(name for name in names if name.startswith("line length"))
    assert f"{line_length}, times this recording's usual" in names
    assert f"{line_length}, mean of the last 60 s" in names
    with pytest.raises(GlasswaveError, match=r"context.baseline=recording context.mean_s=\[60\], so it needs"):
        features(torch.zeros(1, 1, 256))


@pytest.mark.parametrize(
    ("options", "message"),
    [({"mean_s": 7}, "fewer than two windows"), ({"baseline": "past", "past_s": [30, 40]}, "reach back 42 s")],
)
def test_a_span_that_is_too_short_for_the_window_is_refused(options, message):
    with pytest.raises(GlasswaveError, match=message):
        step(**options)
