"""How often the rules as printed agree with their model, against a NumPy reading of `rules.json` and its text."""

import json
import re

import numpy as np
import pytest
import torch
from scipy.special import softmax
from support.making import QUICK, blobs, built, table_of
from support.places import STORED

from glasswave.evaluation.cross_validation import evaluate
from glasswave.report.kinds.registry import KINDS
from glasswave.runs.store import load_model
from glasswave.workflows import folds

NUMBER = r"-?[\d.]+(?:e[-+]\d+)?"


def numbers(statement):
    return [float(re.findall(f"[>≤≥≈] ({NUMBER})", words)[-1]) for _, words in statement.tests]


def on_scale(value, entry):
    return np.log10(np.maximum(value, 1e-12)) if entry["scale"] == "log10" else value


def by_class(text, classes):
    return np.array([float((re.findall(f"{name} ({NUMBER})", text) or [0])[0]) for name in classes])


def read_rules(model, kind, row):
    scores = by_class(kind.reading()[0], model["classes"])
    for rule, said in zip(model["rules"], kind.statements(), strict=True):
        tests = zip(rule["conditions"], numbers(said), strict=True)
        if all((row[c["feature"]] > cut) == (c["op"] == ">") for c, cut in tests):
            details = said.text.split("(support")[1].replace("weight", model["classes"][rule["class"]])
            scores += by_class(details, model["classes"])
    return -1 if softmax(scores).max() < 1 - (model["tolerance"] or 1) else scores.round(9).argmax()


def read_tree(model, kind, row):
    terms = []
    for level in model["levels"]:
        centres = on_scale(np.array([float(f"{centre:.3g}") for centre in level["centres"]]), level)
        value = on_scale(row[level["feature"]], level)
        terms.append(np.argmax([np.interp(value, centres, corners) for corners in np.eye(len(centres))]))
    (leaf,) = (leaf for leaf in model["leaves"] if leaf["path"] == terms[: len(leaf["path"])])
    return np.argmax(leaf["confidence"])


def read_fuzzy(model, kind, row):
    rules = [
        [c | {"centre": centre} for c, centre in zip(rule["conditions"], numbers(said), strict=True)]
        for rule, said in zip(model["rules"], kind.statements(), strict=True)
    ]

    def away(c):
        return abs(on_scale(row[c["feature"]], c) - on_scale(c["centre"], c))

    def holds(c):
        if c["form"] != "radial":
            return row[c["feature"]] <= c["centre"] if c["form"] == "Z" else row[c["feature"]] >= c["centre"]
        rivals = [o for rule in rules for o in rule if o["feature"] == c["feature"] and o["term"] != c["term"]]
        return all(away(c) <= away(rival) for rival in rivals)

    ranks = [(np.mean([holds(c) for c in rule]), r["support"]) for rule, r in zip(rules, model["rules"], strict=True)]
    return model["rules"][ranks.index(max(ranks))]["class"]


def read(description, values):
    model = json.loads(json.dumps(description))
    reader = {"rules": read_rules, "tree": read_tree, "fuzzy": read_fuzzy}[model["kind"]]
    kind = KINDS[model["kind"]](model)
    return np.array([reader(model, kind, row) for row in values.double().numpy()])


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("rule_net", {"max_rules": 8}),
        ("rule_neuron", {}),
        ("rule_neuron", {"tolerance": 0.4, "activation": "tanh"}),
        ("rule_neuron", {"inputs": "cuts"}),
        ("ofdt", {}),
        ("ofdt", {"sets": 2, "max_leaves": 5}),
        ("sradial", {}),
        ("sradial", {"radial_only": True, "shape": "triangular"}),
    ],
    ids=str,
)
@torch.no_grad()
def test_the_printed_class_is_what_a_reader_gets(model, options):
    x, y = blobs(spread=1.0)
    # Far from 0, three digits are coarse enough to change answers. Two columns are logarithmic.
    table = table_of(np.column_stack([np.exp(x[:, :2]), x[:, 2:] + 200]), y)
    table.columns[:2] = [type(column)(**vars(column) | {"log": True}) for column in table.columns[:2]]
    head = built(model, table, **options)
    head.finish(table)
    features = [{"name": column.name, "unit": column.unit} for column in table.columns]
    expected = read(head.describe() | {"classes": ["a_", "b_", "c_"], "features": features}, table.samples.x)
    with torch.device("meta"):
        printed = head.printed_class(table.samples.x)
    assert printed.tolist() == expected.tolist()
    assert set(expected) == {0, 1, 2, *[-1] * ("tolerance" in options)}


@pytest.mark.parametrize("model", ["rough_rules", "gmdh", "mlp", "knn"])
def test_models_without_soft_rules_have_no_printed_class(model):
    head = load_model(STORED / "1" / model).network.head
    assert head.printed_class(head.scaler.mean[None]) is None


@pytest.mark.parametrize("model", ["rule_net", "rule_neuron", "ofdt", "sradial"])
@pytest.mark.slow
@pytest.mark.usefixtures("no_report")
def test_metrics_hold_the_share_of_test_windows(model, cli, tmp_path, monkeypatch):
    agreed = []

    def spied(fit, inputs, split):
        result, network = evaluate(fit, inputs, split), fit.network
        values = network.values_of_extracted(inputs.extracted)[split[1]]
        agreed.append(read(network.describe(inputs.windows.classes), values) == result.decisions.predicted)
        return result

    monkeypatch.setattr(folds, "evaluate", spied)
    cli("train", *QUICK, "data.subjects=5", f"model={model}", "hydra.run.dir=run")
    metrics = json.loads((tmp_path / "run/metrics.json").read_text())
    assert [fold["printed_agreement"] for fold in metrics["folds"]] == pytest.approx([a.mean() for a in agreed])
    assert metrics["window"]["printed_agreement"] == pytest.approx(np.concatenate(agreed).mean())


@pytest.mark.usefixtures("no_report")
@pytest.mark.slow
def test_a_crisp_model_has_no_such_key(cli, tmp_path):
    cli("train", *QUICK, "model=rule_neuron", "model.softness=0", "hydra.run.dir=run")
    assert "printed_agreement" not in (tmp_path / "run/metrics.json").read_text()


@pytest.mark.slow
@pytest.mark.usefixtures("no_report")
def test_a_run_resumes_from_a_fold_that_lacks_it(cli, tmp_path, monkeypatch):
    class Killed(BaseException):
        pass

    def as_released(fit, inputs, split):
        if (tmp_path / "run/checkpoints/fold0-result.ckpt").exists():
            raise Killed
        result = evaluate(fit, inputs, split)
        del result.summary["printed_agreement"]
        return result

    words = ["train", *QUICK, "model=ofdt", "hydra.run.dir=run"]
    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(folds, "evaluate", as_released)
        cli(*words)
    assert "Resuming" in cli(*words).err
    metrics = json.loads((tmp_path / "run/metrics.json").read_text())
    assert ["printed_agreement" in fold for fold in metrics["folds"]] == [False, True]
    assert "printed_agreement" not in metrics["window"]
