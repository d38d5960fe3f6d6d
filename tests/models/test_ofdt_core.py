"""The tree's order, confidences and cutting back, against counts on crisp attributes."""

import numpy as np
import pytest
import torch
from scipy import stats
from sklearn.metrics import mutual_info_score
from support.making import built
from support.weighted import weighted

from glasswave.models.ofdt.induction import attribute_order, entropy, full_tree


def crisp(columns, sets=2):
    return torch.eye(sets)[torch.as_tensor(columns)]


@pytest.mark.parametrize("seed", range(4))
def test_each_level_takes_the_most_cumulative_information_for_its_entropy(seed):
    """A weight counts as that many copies of its row."""
    rng = np.random.default_rng(seed)
    x, times = (rng.random((60, 6)) < rng.uniform(0.05, 0.5, 6)).astype(int), rng.integers(1, 6, 60)
    y = (x[:, 0] ^ x[:, 1]) | (x[:, 2] & (rng.random(60) < 0.8))
    rows, labels, order = x.repeat(times, 0), y.repeat(times), []
    entropies = [stats.entropy(np.bincount(column), base=2) for column in rows.T]
    for level in range(4):
        paths = {a: rows[:, [*order, a]] @ 2 ** np.arange(level + 1) for a in range(6) if a not in order}
        order.append(max(paths, key=lambda a, paths=paths: mutual_info_score(paths[a], labels) / entropies[a]))
    classes = crisp(y) * torch.tensor(times)[:, None]
    np.testing.assert_allclose(entropy(crisp(x), classes.sum(1)), times.sum() * np.array(entropies), rtol=1e-5)
    assert attribute_order(crisp(x), classes, torch.ones(6), 4).tolist() == order


def test_a_path_without_samples_answers_as_its_parent():
    tree = full_tree(crisp([[0, 0]] * 4 + [[1, 1]]), crisp([0, 0, 0, 1, 1]), torch.tensor([0, 1]))
    assert tree.confidence[2].tolist() == [[0.75, 0.25], [0.75, 0.25], [0, 1], [0, 1]]


def test_cutting_back_undoes_the_split_that_tells_the_least():
    # The second attribute tells all in the first branch, and nothing in the second.
    x, y = [[0, 0], [0, 1], [1, 0], [1, 0], [1, 1], [1, 1]], [0, 1, 0, 1, 0, 1]
    tree = full_tree(crisp(x), crisp(y), torch.tensor([0, 1]))
    leaves = tree.limit_leaves([torch.tensor(level) for level in ([False], [False] * 2, [True] * 4)], 3)
    assert [level.tolist() for level in leaves[1:]] == [[False, True], [True, True, False, False]]


def test_a_leaf_is_as_confident_as_the_weights_in_it_say():
    table = weighted([[0.0]] * 4 + [[1.0]] * 4, [0, 0, 0, 1, 0, 1, 1, 1], [1, 1, 1, 9, 1, 1, 1, 1])
    head = built("ofdt", table, sets=2, alpha=0.01, beta=0.99)
    np.testing.assert_allclose(head(torch.tensor([[0.0], [1]])).detach(), [[0.25, 0.75]] * 2, atol=2e-3)
