from dataclasses import replace

import numpy as np
import pytest
from support.making import config_of

from glasswave.data.loading import load_windows
from glasswave.training.recipe import Recipe
from glasswave.training.sampling import even_sample


def test_a_rare_class_and_a_short_subject_keep_all_their_windows():
    labels = np.repeat([0, 0, 0, 1], [1000, 500, 4, 10])
    groups = np.repeat([0, 1, 2, 0], [1000, 500, 4, 10])
    rows = even_sample(labels, groups, 100, 0)
    assert (np.diff(rows) > 0).all()
    assert np.bincount(labels[rows]).tolist() == [90, 10]
    assert np.bincount(groups[rows][labels[rows] == 0]).tolist() == [43, 43, 4]
    # Not the start of a recording alone.
    assert np.ptp(rows[(groups[rows] == 0) & (labels[rows] == 0)]) > 800


@pytest.mark.parametrize(("balanced", "share"), [(True, 0.5), (False, 0.1)])
def test_a_class_weighs_in_the_sample_what_it_does_in_the_whole(balanced, share):
    config = config_of("data.subjects=5", "data.windows=10", "features=four_bands", "trainer.max_windows=40")
    windows = load_windows(config)
    windows = replace(windows, labels=(np.arange(150) % 10 == 0).astype(int), classes=["common", "rare"])
    samples = Recipe.from_config(config).inputs(windows).samples(np.arange(150), balanced=balanced, copies=False)
    assert samples.y.bincount().tolist() == [25, 15]
    assert float(samples.weight[samples.y == 1].sum() / samples.weight.sum()) == pytest.approx(share)
