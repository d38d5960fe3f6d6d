import numpy as np
import pytest
import torch
from scipy.optimize import least_squares
from scipy.special import expit
from support.making import MODELS, blobs, built, rhythms, table_of

from glasswave import EEGClassifier
from glasswave.training.optimisers.adaptive_descent import AdaptiveDescent
from glasswave.training.optimisers.levenberg_marquardt import LevenbergMarquardt, residuals


def minimised(head, samples, steps):
    def loss(samples):
        return residuals(head.logits(samples.x), samples).square().sum() / 2

    def closure():
        head.zero_grad()
        (value := loss(samples)).backward()
        return value.detach()

    optimizer = LevenbergMarquardt(head, samples, loss)
    return [optimizer.step(closure).item() for _ in range(steps)]


def test_levenberg_marquardt_finds_scipys_minimum():
    table = table_of(*blobs(2, spread=0.5))
    head = built("mlp", table, hidden=[])
    z, y = head.scaler(table.samples.x).double().numpy(), table.samples.y.numpy()
    reference = least_squares(lambda w: (expit(z @ w[1:] + w[0]) - y) / len(y) ** 0.5, np.zeros(6), method="lm")
    losses = minimised(head, table.samples, 15)
    assert losses == sorted(losses, reverse=True)
    assert losses[-1] == pytest.approx(reference.cost, rel=1e-4)


def test_levenberg_marquardt_with_more_parameters_than_cases():
    table = table_of(*blobs(2, each=15, spread=0.1))
    assert minimised(built("mlp", table, hidden=[55]), table.samples, 15)[-1] < 1e-4


@pytest.mark.parametrize("lr", [1e-5, 100])
def test_adaptive_descent_recovers_from_any_rate(lr):
    w = torch.nn.Parameter(torch.tensor([3.0, -2.0]))
    optimizer = AdaptiveDescent([w], lr, 0.9)

    def closure():
        optimizer.zero_grad()
        (loss := (w.square() * torch.tensor([1, 10])).sum()).backward()
        return loss.detach()

    assert min(optimizer.step(closure) for _ in range(400)) < 1e-4


@pytest.mark.filterwarnings("ignore::glasswave.GlasswaveWarning")
@pytest.mark.parametrize("optimizer", ["lm", "gd"])
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.slow
def test_any_small_model_takes_either_optimiser(model, optimizer):
    options = {"trainer.optimizer": optimizer, "trainer.max_epochs": 3, "trainer.validation_share": 0}
    clf = EEGClassifier(model, features="four_bands", sfreq=128, options=options).fit(*rhythms(2, each=12))
    assert clf.score(*rhythms(2, seed=1)[:2]) > 0.8
