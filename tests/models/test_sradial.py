from itertools import combinations, product

import numpy as np
import pytest
import torch
from scipy.stats import fisher_exact, zscore
from support import evaluator
from support.making import blobs, built, rhythms, table_of

from glasswave import EEGClassifier, GlasswaveWarning
from glasswave.models.sradial.guha import Hypotheses, Quantifier, categorise, search
from glasswave.models.sradial.preselection import complementary_features
from glasswave.training.learner import Learner

STRENGTHS = {
    "equivalence": lambda a, b, c, d: (a + d) / (a + b + c + d),
    "implication": lambda a, b, c, d: a / (a + b),
    "fisher": lambda a, b, c, d: -np.log(fisher_exact([[a, b], [c, d]], "greater").pvalue),
}


def test_categories_are_equifrequent():
    categories = categorise(torch.randn(300, 2, generator=torch.Generator().manual_seed(0)))
    assert [column.bincount().tolist() for column in categories.T] == [[100] * 3] * 2


@pytest.mark.parametrize(
    ("name", "longest"), [("equivalence", 4), ("equivalence", 1), ("implication", 3), ("fisher", 2)]
)
def test_guha_equals_brute_force(name, longest):
    rng = np.random.default_rng(0)
    y = rng.integers(0, 2, 200)
    categories = np.where(rng.random((200, 5)) < 0.3, 2 * y[:, None], rng.integers(0, 3, (200, 5)))
    expected = {}
    for features in (c for size in range(longest) for c in combinations(range(5), size + 1)):
        for values, k in product(product(range(3), repeat=len(features)), range(2)):
            holds, own = (categories[:, features] == values).all(1), y == k
            table = [(holds & own).sum(), (holds & ~own).sum(), (~holds & own).sum(), (~holds & ~own).sum()]
            if table[0] >= 3 and (strength := STRENGTHS[name](*table)) >= (-np.log(0.01) if name == "fisher" else 0.55):
                expected[tuple(3 * f + v for f, v in zip(features, values, strict=True)), k] = strength
    found, count = search(
        torch.tensor(categories), torch.tensor(y), torch.ones(2), Quantifier(name, 3, 0.55, 0.01), longest, 999
    )
    found = Hypotheses(*(part[found.valid] for part in found))
    keys = [(tuple(row[row >= 0].tolist()), int(k)) for row, k in zip(found.literals, found.label, strict=True)]
    assert count == len(keys) == len(expected) > 0
    assert dict(zip(keys, found.strength.tolist(), strict=True)) == pytest.approx(expected, rel=1e-4)


def probes(head, count=20_000):
    """Standard scores near the data, far outside it, and between the rules' centres, as feature values."""
    rng, features = np.random.default_rng(0), len(head.scaler.mean)
    z = torch.tensor(rng.normal(size=(count, features)) * rng.choice([1, 3, 1000], (count, 1))).float()
    ends = head.centres.detach()[rng.integers(len(head.centres), size=(2, count // 2))]
    z[: count // 2, head.inputs] = torch.lerp(*ends, torch.tensor(rng.random((count // 2, 1))).float())
    u = z * head.scaler.spread + head.scaler.mean
    return torch.where(head.scaler.log, 10 ** u.clamp(-30, 30), u)


@pytest.mark.parametrize("shape", ["gaussian", "triangular"])
@pytest.mark.parametrize("radial_only", [False, True])
@pytest.mark.parametrize("seed", range(3))
@torch.no_grad()
@pytest.mark.slow
def test_no_input_is_left_without_a_class_unless_the_projection_is_off(shape, radial_only, seed):
    for coherence in ("project", "none"):
        head = built("sradial", table_of(*blobs(seed=seed)), shape=shape, radial_only=radial_only, coherence=coherence)
        generator = torch.Generator().manual_seed(seed)
        head.centres += 0.3 * torch.randn(head.centres.shape, generator=generator)
        head.log_widths += 0.7 + 0.5 * torch.randn(head.centres.shape, generator=generator)
        head.project()
        x = probes(head)
        firing, compatible = head.activations(x), head.admissible(x)
        assert compatible.any(1).all() == (coherence == "project")
        assert (torch.minimum(firing[:, None], firing[:, :, None]).amax(0) <= head.overlaps() + 1e-5).all()
        assert compatible.gather(1, head(x).argmax(1, keepdim=True)).all() == (coherence == "project")


@pytest.mark.filterwarnings("ignore::glasswave.GlasswaveWarning")
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"trainer.optimizer": "lm", "model.shape": "triangular"},
        {"model.coherence": "reject", "model.decision": "column_sum"},
        {"trainer.optimizer": "lm", "model.coherence": "reject", "model.radial_only": True},
    ],
)
@pytest.mark.slow
def test_coherent_before_and_after_every_step(options, monkeypatch):
    coherent, centres, step = [], [], Learner.optimizer_step

    def checked_step(self, *arguments):
        coherent.append(self.network.head.is_coherent())
        step(self, *arguments)
        coherent.append(self.network.head.is_coherent())
        centres.append(self.network.head.centres.detach().clone())

    monkeypatch.setattr(Learner, "optimizer_step", checked_step)
    x, y, _ = rhythms(3)
    options |= {"trainer.max_epochs": 4, "trainer.validation_share": 0}
    clf = EEGClassifier("sradial", sfreq=128, options=options).fit(x, y)
    assert all(coherent)
    assert not torch.equal(centres[0], centres[-1])
    assert torch.jit.script(clf.module_).head.admissible(probes(clf.module_.head)).any(1).all()
    described = evaluator.probabilities(clf.module_.describe(["a", "b", "c"]), clf.module_.values(torch.tensor(x)))
    np.testing.assert_allclose(described, clf.predict_proba(x), atol=1e-4)


def test_hundreds_of_features_are_preselected_with_a_warning():
    with pytest.warns(GlasswaveWarning, match="30 most discerning of the 400"):
        assert built("sradial", table_of(*blobs(features=400)), input_search="guha").size().rules <= 12


def test_forward_selection_passes_over_copies_of_a_feature_that_it_has():
    rng, y = np.random.default_rng(0), np.arange(600) % 2
    # Columns 0 to 9 are nearly one feature. Column 10 is weaker but independent of it, and the rest is noise.
    x = rng.normal(size=(600, 40))
    x[:, :10] = (x[:, 0] + 2 * y)[:, None] + 0.01 * x[:, 1:11]
    x[:, 10] = rng.normal(size=600) + y
    table = table_of(x, y)
    first, second = complementary_features(torch.tensor(zscore(x)).float(), table.samples, 2, 2).tolist()
    assert (first < 10, second) == (True, 10)
    assert built("sradial", table, max_inputs=2).inputs.tolist() == [first, 10]
    assert built("sradial", table, max_inputs=2, max_features=40, input_search="guha").inputs.max() < 10


def test_forward_selection_takes_each_feature_once_even_if_it_is_constant():
    table = table_of(np.column_stack([np.zeros(30), np.arange(30) % 3 - 1, np.zeros(30)]), np.arange(30) % 3)
    assert complementary_features(table.samples.x, table.samples, 3, 8).tolist() == [1, 0, 2]
