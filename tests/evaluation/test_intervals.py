import numpy as np
import pytest
from scipy import stats

from glasswave.evaluation.metrics import scores


def interval(labels, predicted, groups, score="balanced_accuracy"):
    return scores(labels, predicted, groups, ["a", "b"])[f"{score}_interval"]


def test_a_perfect_small_sample_leaves_doubt_however_many_windows_it_has():
    groups = np.arange(600) // 100
    low, high = interval(groups % 2, groups % 2, groups, "accuracy")
    assert low == pytest.approx(stats.beta.ppf(0.025, 6, 0.5), abs=0.03)
    assert high == 1


def test_a_constant_predictor_is_not_credited_with_perfection_by_a_rare_class():
    labels = (np.arange(40) < 3).astype(int)
    low, high = interval(labels, np.zeros(40, int), np.arange(40))
    assert 0.45 < low <= 0.5
    assert high == pytest.approx(0.5 + stats.beta.ppf(0.975, 0.5, 3) / 2, abs=0.03)


# Groups with class a, with class b and with both; windows of a class in a group; sensitivities; their concentration.
STUDIES = {
    "3 + 3 recordings, one window each": (3, 3, 0, 1, (0.85, 0.85), 2),
    "5 + 5 subjects, nearly perfect": (5, 5, 0, 30, (0.95, 0.95), 2),
    "20 + 2 subjects": (20, 2, 0, 30, (0.95, 0.5), 2),
    "5 subjects with both classes": (0, 0, 5, 30, (0.8, 0.7), 3),
    "12 subjects with both classes": (0, 0, 12, 30, (0.9, 0.8), 10),
    "40 + 40 subjects": (40, 40, 0, 10, (0.75, 0.65), 3),
}


def simulate(study, trials):
    """The share of simulated studies whose interval holds the true balanced accuracy, and its mean width."""
    only_a, only_b, both, size, means, concentration = study
    rng, means = np.random.default_rng(0), np.array(means)
    label = np.r_[np.zeros(only_a), np.ones(only_b), np.tile([0, 1], both)].astype(int)
    group = np.r_[np.arange(only_a + only_b), only_a + only_b + np.arange(both).repeat(2)]
    found = []
    for _ in range(trials):
        # A subject who is hard in one class is as hard in the other.
        ease = rng.random(group.max() + 1)[group]
        skill = stats.beta.ppf(ease, concentration * means[label], concentration * (1 - means[label]))
        sizes = rng.integers((size + 2) // 3, size + 1, len(label))
        labels = label.repeat(sizes)
        right = rng.random(len(labels)) < skill.repeat(sizes)
        found.append(interval(labels, np.where(right, labels, 1 - labels), group.repeat(sizes)))
    low, high = np.transpose(found)
    return ((low <= means.mean()) & (means.mean() <= high)).mean(), (high - low).mean()


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.slow
def test_coverage_holds_with_few_groups(name):
    coverage, width = simulate(STUDIES[name], 100)
    assert coverage >= 0.92
    assert width < (0.16 if name.startswith("40") else 0.7)


if __name__ == "__main__":
    for name, study in STUDIES.items():
        print("{}: coverage {:.1%}, width {:.1%}".format(name, *simulate(study, 1000)))
