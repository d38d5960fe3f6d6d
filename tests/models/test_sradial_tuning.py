"""Coufal's parameter learning: the error of the rule base's own output, lowered only by coherent steps."""

import numpy as np
import pytest
import torch
from support.making import blobs, built, config_of, rhythms, table_of

from glasswave import EEGClassifier
from glasswave.models.sradial.coherence import implied
from glasswave.training.learner import Learner

pytestmark = pytest.mark.filterwarnings("ignore::glasswave.GlasswaveWarning")


def test_both_implications_on_a_case_worked_on_paper():
    firing, consequents = torch.tensor([[0.8, 0.5], [0.1, 0.0]]), torch.tensor([[1, 0.2, 0.6], [0.5, 1, 0.25]])
    # The first case: min(1, 1), min(0.2/0.8, 1) and min(0.6/0.8, 0.25/0.5). In the second, no rule fires above any B.
    np.testing.assert_allclose(implied(firing, consequents, gaussian=True), [[1, 0.25, 0.5], [1, 1, 1]])
    np.testing.assert_allclose(implied(firing, consequents, gaussian=False), [[1, 0.2, 0.25], [1, 1, 1]])


def papers_error(head, samples):
    firing, consequents = (t.detach().double().numpy() for t in (head.activations(samples.x), head.consequents))
    output = np.minimum(1, consequents / np.maximum(firing, 1e-300)[:, :, None]).min(1)
    return np.square(output - np.eye(head.n_classes)[samples.y]).sum(1).mean() / 2


@pytest.mark.parametrize(
    ("classes", "changes"),
    [(3, []), (2, ["model.radial_only=true"]), (2, ["model.coherence=project"])],
    ids=["as it is", "radial", "projected"],
)
def test_the_experiment_lowers_the_papers_error_alone_and_stays_coherent(classes, changes, monkeypatch):
    errors, step = [], Learner.optimizer_step

    def note(learner):
        head, samples = learner.network.head, learner.data.train
        errors.append(papers_error(head, samples))
        assert learner._loss(samples).item() == pytest.approx(errors[-1], abs=1e-5)
        assert head.is_coherent()

    def checked_step(self, *arguments):
        assert type(self.trainer.optimizers[0]).__name__ == "LevenbergMarquardt"
        note(self)
        step(self, *arguments)
        note(self)

    monkeypatch.setattr(Learner, "optimizer_step", checked_step)
    config = config_of("experiment=sradial_vigilance", "trainer.max_epochs=5", "features.high_hz=12", *changes)
    groups = ("model", "features", "trainer")
    options = {
        f"{g}.{key}": value for g in groups for key, value in config[g].items() if key not in ("_target_", "name")
    }
    # Classes of unequal size, so that class weights would show in the error.
    x, y, _ = (part[5:] for part in rhythms(classes))
    EEGClassifier("sradial", features="welch", sfreq=128, options=options).fit(x, y)
    assert len(errors) == 10
    assert (np.diff(errors) <= 1e-6).all()
    assert errors[-1] < 0.97 * errors[0]


def test_adam_gets_the_same_error():
    table = table_of(*blobs())
    head = built("sradial", table, output="implication", overlap_penalty=0, coherence="reject")
    assert (head.loss(table.samples) + head.penalty()).item() == pytest.approx(papers_error(head, table.samples))


def test_an_outlier_does_not_widen_the_papers_sets():
    # The categories of 0…299 are 100 long, less the trimmed 2% at the end, and a width is half of that.
    table = table_of(np.append(np.arange(299.0), 1e6)[:, None], np.arange(300) // 100)
    head = built("sradial", table, output="implication", max_rules=3)
    assert (head.log_widths.exp() * head.scaler.spread).flatten().tolist() == pytest.approx([47, 50, 47], abs=0.5)
