import numpy as np
import pytest
import torch
from support.making import blobs, built, rhythms, table_of

from glasswave import EEGClassifier
from glasswave.config import composed, construct
from glasswave.features.base import Column
from glasswave.models.gmdh.head import GMDH
from glasswave.models.gmdh.pair_fit import least_squares, normal_equations, projection
from glasswave.report.kinds.registry import kind_of
from glasswave.training.learner import Learner

# Schetinin and Schult's two printed networks: inputs, sources and weights.
ALZHEIMER = (
    4,
    [[0, 1], [4, 2], [5, 3]],
    [[0.696, 0.391, 0.248, -0.231], [0.386, 0.564, 0.542, -0.485], [0.191, 0.776, 0.238, -0.204]],
)
ARTIFACTS = (
    8,
    [[4, 2], [0, 7], [1, 3], [6, 5], [8, 9], [10, 11], [12, 13]],
    [
        [0.947, -0.087, 0.073, 0.070],
        [0.933, -0.131, -0.066, -0.065],
        [0.932, -0.204, -0.008, 0.003],
        [0.929, -0.193, 0.034, 0.036],
        [0.189, -0.595, 0.666, 0.764],
        [0.250, -0.003, -0.540, 1.331],
        [0.282, -0.104, 0.045, 0.783],
    ],
)


def printed(inputs, sources, weights):
    head = construct("model", composed("gmdh", None, {})["model"], n_classes=2)
    head.scaler.fit(torch.tensor([[-1.0], [1.0]]).expand(2, inputs), [Column("", "", (), None, "")] * inputs)
    head.assign(inputs=torch.arange(inputs), bounds=torch.tensor([[-3.0], [3.0]]).expand(2, inputs))
    head.assign(outputs=torch.tensor([len(sources) - 1]))
    head.polynomials.wire(torch.tensor(sources), torch.tensor(weights), inputs)
    return head


@pytest.mark.parametrize("network", [ALZHEIMER, ARTIFACTS])
def test_forward_pass_of_the_printed_networks(network):
    x = np.random.default_rng(0).uniform(-1, 1, (50, network[0]))
    nodes = list(x.T)
    for (a, b), (w0, w1, w2, w3) in zip(*network[1:], strict=True):
        nodes.append(w0 + w1 * nodes[a] + w2 * nodes[b] + w3 * nodes[a] * nodes[b])
    outputs = printed(*network).activations(torch.tensor(x).float()).detach()
    np.testing.assert_allclose(outputs.T, nodes[network[0] :], atol=1e-5)


def test_printer_on_the_printed_network():
    with torch.no_grad():
        model = printed(*ALZHEIMER).describe() | {"classes": ["a", "b"], "features": [{"name": "f"}] * 4}
    assert [statement.text for statement in kind_of(model).statements()] == [
        "y1 = 0.696 + 0.391·x1 + 0.248·x2 − 0.231·x1·x2",
        "y2 = 0.386 + 0.564·y1 + 0.542·x3 − 0.485·y1·x3",
        "y3 = 0.191 + 0.776·y2 + 0.238·x4 − 0.204·y2·x4",
    ]


def design(x, a, b):
    return np.column_stack([np.ones(len(x)), x[:, a], x[:, b], x[:, a] * x[:, b]])


def test_layer_fit_equals_a_least_squares_loop():
    rng = np.random.default_rng(0)
    pairs = torch.combinations(torch.arange(6))
    x = rng.normal(1, 1, (200, 6))
    t = rng.random(200)
    w = rng.random(200)
    equations = normal_equations(*map(torch.tensor, (x, t, w)), pairs)
    weights = least_squares(equations)
    for (a, b), ours, error in zip(pairs.tolist(), weights, equations.error(weights), strict=True):
        theirs, (residual,), *_ = np.linalg.lstsq(design(x, a, b) * w[:, None] ** 0.5, t * w**0.5)
        np.testing.assert_allclose(ours, theirs, atol=1e-6)
        assert error.item() == pytest.approx(residual / w.sum())


def test_projection_rule_equals_eq_8_row_by_row():
    rng = np.random.default_rng(0)
    pairs = torch.combinations(torch.arange(4))
    x = rng.normal(size=(2, 100, 4))
    t = rng.integers(0, 2, (2, 100))
    start = rng.normal(size=(6, 4))
    halves = [normal_equations(torch.tensor(x[h]), torch.tensor(t[h]), torch.ones(100), pairs) for h in (0, 1)]
    for (a, b), w, ours in zip(
        pairs.tolist(), start, projection(*halves, torch.tensor(start), 1.9, 0.015), strict=True
    ):
        fit = design(x[0], a, b)
        held_out = design(x[1], a, b)
        fall = np.inf
        while fall >= 0.015:
            before = w
            w = w - 1.9 * fit.T @ (fit @ w - t[0]) / np.linalg.norm(fit) ** 2
            fall = np.mean((held_out @ before - t[1]) ** 2) - np.mean((held_out @ w - t[1]) ** 2)
        np.testing.assert_allclose(ours, w)


def sum_table(rows=600):
    x = np.random.default_rng(0).normal(size=(rows, 8))
    return table_of(x, (x[:, :5].sum(1) > 0).astype(int))


def test_width_one_gives_a_chain():
    polynomials = built("gmdh", sum_table(), width=1).describe()["polynomials"]
    assert len(polynomials) >= 4
    for number, polynomial in enumerate(polynomials[1:]):
        assert polynomial["inputs"][0] == {"polynomial": number}
        assert "feature" in polynomial["inputs"][1]


@pytest.mark.parametrize(
    "options",
    [{}, {"skip": False}, {"growth": "random_pairs", "width": 28}, {"fit": "projection"}, {"max_polynomials": 3}],
)
def test_growth_is_pruned_and_bounded(options):
    table = sum_table()
    head = built("gmdh", table, **options)
    model = head.describe()
    feeding = {source.get("polynomial") for polynomial in model["polynomials"] for source in polynomial["inputs"]}
    assert feeding - {None} | set(model["outputs"]) == set(range(len(model["polynomials"])))
    assert 1 < len(model["polynomials"]) <= options.get("max_polynomials", 8)
    assert (head(table.samples.x).argmax(1) == table.samples.y).float().mean() > 0.8
    assert torch.equal(head(table.samples.x * 1e6), head(table.samples.x * 1e9))


def test_stops_by_eq_3():
    assert built("gmdh", sum_table(), min_gain=1).searches[0].rounds == 2


def test_random_pairs_end_after_seven_failures_in_a_row():
    search = built("gmdh", sum_table(), max_layers=1).searches[0]
    assert search._successes(torch.tensor([0, 1, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0]).bool()).tolist() == [1, 8]
    assert not search.done
    assert search._successes(torch.tensor([0, 0, 0, 1]).bool()).tolist() == []
    assert search.done


def test_probabilities_are_calibrated():
    x, y = blobs(2, each=4000, spread=0.6)
    head = built("gmdh", table_of(x[::2], y[::2]))
    p = head(torch.tensor(x[1::2]).float())[:, 1].detach().numpy()
    for rows in np.array_split(p.argsort(), 5):
        assert p[rows].mean() == pytest.approx(y[1::2][rows].mean(), abs=0.05)


def test_new_parameters_reach_the_optimiser(monkeypatch):
    seen = []
    step = Learner.optimizer_step

    def checked_step(self, epoch, batch, optimizer, closure):
        before = self.network.head.polynomials.weights.detach().clone()
        step(self, epoch, batch, optimizer, closure)
        seen.append((len(before), not torch.equal(before, self.network.head.polynomials.weights)))

    monkeypatch.setattr(Learner, "optimizer_step", checked_step)
    EEGClassifier("gmdh", sfreq=128, options={"trainer.max_epochs": 1, "trainer.refit": False}).fit(*rhythms(3))
    assert len({size for size, _ in seen}) > 2
    assert all(moved for _, moved in seen)


def test_the_next_layer_is_fitted_to_the_tuned_neuron_and_keeps_it():
    table = sum_table()
    head = construct("model", composed("gmdh", None, {"model.width": 1})["model"], n_classes=2)
    with torch.no_grad():
        head.scaler.fit(table.samples.x, table.columns)
        head.build(table)
        head.grow(table)
        tuned = head.polynomials.weights.add_(torch.tensor([0.05, 0.03, -0.04, 0.02])).clone()
        head.grow(table)
        nodes = torch.cat([head.scaler(table.samples.x), head.activations(table.samples.x)], 1)[head.fit_rows]
    assert torch.equal(head.polynomials.weights[:1], tuned)
    fit = table.samples.take(head.fit_rows)
    root = fit.weight.sqrt().numpy()
    a, b = head.polynomials.sources[1].tolist()
    expected = np.linalg.lstsq(design(nodes.numpy(), a, b) * root[:, None], fit.y.numpy() * root)[0]
    assert a == 8
    np.testing.assert_allclose(head.polynomials.weights[1].detach(), expected, atol=1e-4)


def test_the_epochs_between_layers_shape_the_grown_network(monkeypatch):
    grown = []
    drop = GMDH._drop_unused_inputs

    def record(self):
        grown.append(self.polynomials.weights.detach().clone())
        drop(self)

    monkeypatch.setattr(GMDH, "_drop_unused_inputs", record)
    for lr in (1e-9, 0.3):
        options = {"trainer.max_epochs": 1, "trainer.validation_share": 0, "trainer.lr": lr, "model.width": 1}
        EEGClassifier("gmdh", features="four_bands", sfreq=128, options=options).fit(*rhythms(3))
    slow, fast = grown
    assert slow.shape != fast.shape or (slow - fast).abs().max() > 0.01
