"""Repeats the five papers' experiments, and prints the measured tables beside the papers' figures.

    python scripts/run_experiments.py CONVERTED_DIR OUT_DIR [--bonn DIR] [--only STUDY ...]

CONVERTED_DIR is the output of convert_datasets.py. Finished runs in OUT_DIR are not repeated.
"""

import argparse
import csv
import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.stats
from benchmarks.tasks import bonn_overrides, config_of, print_markdown
from sklearn.metrics import roc_curve

from glasswave.data.loading import load_windows
from glasswave.report.text.numbers import percent, with_interval
from glasswave.runs.folder import flattened
from glasswave.training.recipe import Recipe

FeatureTable = list[list[str]]
PAIRS = 10
PAPER_ATTRIBUTES = {
    "max of D2": "99.8%, 2",
    "min of D2": "99.6%, 10",
    "std of D2": "99.2%, 14",
    "min of D3": "99.9%, 8",
    "max of D3": "99.9%, 2",
    "std of D3": "99.8%, 2",
    "min of D4": "99.9%, 2",
    "max of D4": "100%, 2",
    "min of A4": "99.9%, 6",
    "max of A4": "99.7%, 10",
    "std of A4": "99.9%, 2",
}


class Sweep(NamedTuple):
    runs: list[tuple[dict[str, Any], dict[str, Any]]]

    def all(self, settings: dict[str, Any]) -> list[dict[str, Any]]:
        return [metrics for config, metrics in self.runs if settings.items() <= config.items()]

    def under(self, protocols: tuple[str, ...], settings: dict[str, Any]) -> list[dict[str, Any]]:
        return [self.all(settings | {"protocol.name": name})[0] for name in protocols]


class Lab(NamedTuple):
    converted: Path
    out: Path
    bonn: Path | None
    jobs: int

    def sweep(self, experiment: str, dataset: str = "bonn", *overrides: str) -> Sweep:
        folder, path = (
            self.out / f"{experiment}-{dataset}",
            self.bonn if dataset == "bonn" else self.converted / dataset / "manifest.csv",
        )
        words = [
            f"experiment={experiment}",
            *overrides,
            *[f"data.path={path}"] * bool(path),
            f"hydra.sweep.dir={folder}",
        ]
        words += ["hydra/launcher=joblib", f"hydra.launcher.n_jobs={self.jobs}"] * (self.jobs > 1)
        subprocess.run([sys.executable, "-m", "glasswave", "train", "-m", *words], check=True, stdout=sys.stderr)
        files = ((run / "run.json", run / "metrics.json") for run in folder.glob("[0-9]*"))
        records = ([json.loads(path.read_text(encoding="utf-8")) for path in pair] for pair in files)
        return Sweep([(flattened(record["config"]), metrics) for record, metrics in records])


def by_class(metrics: dict[str, Any]) -> str:
    """Each class's accuracy in testing, and in brackets in training."""
    counts = sum(np.column_stack([f["train"]["confusion_matrix"], f["train"]["abstained"]]) for f in metrics["folds"])
    training, testing = np.diag(counts) / counts.sum(1), metrics["window"]["sensitivity"].values()
    return " / ".join(f"{100 * test:.1f} ({100 * train:.0f})" for test, train in zip(testing, training, strict=True))


def rule_count(metrics: dict[str, Any]) -> str:
    return f"{np.mean([fold['size']['rules'] for fold in metrics['folds']]):,.0f}"


def wars(lab: Lab) -> Iterator[FeatureTable]:
    protocols, header = ("shared_copies", "grouped"), ["Paper, A / B", "Paper's protocol (leaky)", "By subject"]
    neuron, network = lab.sweep("wars_neuron", "msu"), lab.sweep("wars_network", "msu")
    rows = [
        ("Single neuron", "87.7 (89) / 90.1 (90)", neuron, {}),
        ("55-1, Levenberg–Marquardt", "92.8 (93) / 94 (91)", network, {"trainer.optimizer": "lm"}),
        ("55-1, gradient descent", "92.9 (92) / 92.4 (91)", network, {"trainer.optimizer": "gd"}),
    ]
    yield [
        ["Table 1", *header],
        *([name, paper, *map(by_class, s.under(protocols, key))] for name, paper, s, key in rows),
    ]
    sweeps = {"Vote": "wars_vote", "Rules + neuron": "wars_rules_neuron", "Neuron on the cuts": "wars_cuts_neuron"}
    results = [lab.sweep(experiment, "msu") for experiment in sweeps.values()]
    papers = {
        0.1: ["57 (100) / 91.5 (100)", "91.4 (92) / 83 (84)", "99.8 (100) / 99.9 (100)"],
        0.2: ["71.4 (100) / 79.5 (100)", "89.8 (90) / 90.7 (91)", "99.5 (100) / 99.5 (100)"],
    }
    for number, (noise, figures) in enumerate(papers.items(), 2):
        table = [[f"Table {number}, noise {noise}", *header, "Inputs"]]
        for name, paper, sweep in zip(sweeps, figures, results, strict=True):
            runs = sweep.under(protocols, {"augment.noise": noise})
            table.append([name, paper, *map(by_class, runs), rule_count(runs[0])])
        yield table


def _single_cuts(lab: Lab) -> dict[str, str]:
    """The best accuracy of one cut on each attribute over all windows of A and E, and that of the paper's own rule."""
    config = config_of(["experiment=selection_networks", *bonn_overrides("A-E", lab.bonn)[1:]])
    windows = load_windows(config)
    inputs, found = Recipe.from_config(config).inputs(windows, cache=False), {}
    for column, values in zip(inputs.extractor.columns(), inputs.extracted.cpu().numpy().T, strict=True):
        false, true, _ = roc_curve(windows.labels, values)
        found[name := column.name.partition(" (")[0]] = percent(0.5 + np.abs(true - false).max() / 2)
        if name == "max of D4":
            found[name] += f" (the paper's cut: {percent(np.mean((values > 173.1838) == windows.labels))})"
    return found


def selection(lab: Lab) -> Iterator[FeatureTable]:
    protocols, header = ("shuffled_windows", "grouped"), ["Paper's protocol (leaky)", "By recording"]
    sweep = Sweep(lab.sweep("selection_networks").runs + lab.sweep("selection_rbf").runs)
    papers = {"mlp": "94.3 (95) / 93.8 (97)", "rbf": "95.2 (96) / 96.8 (97)", "ltfc": "99.8 (100) / 99.8 (100)"}
    rows = [
        [model, paper, *map(by_class, sweep.under(protocols, {"model.name": model}))] for model, paper in papers.items()
    ]
    alone = lab.sweep("selection_max_d4").under(protocols, {})
    rows.append(["mlp on max of D4 alone", "98 over both", *map(by_class, alone)])
    yield [["Table 1", "Paper, A / E", *header], *rows]
    sweep, cuts = lab.sweep("selection_attributes"), _single_cuts(lab)
    table = [["Table 2: accuracy, rules", "Paper", *header, "Best single cut, all windows"]]
    for name, paper in PAPER_ATTRIBUTES.items():
        runs = sweep.under(protocols, {"features.select": [name]})
        table.append([name, paper, *(f"{percent(m['window']['accuracy'])}, {rule_count(m)}" for m in runs), cuts[name]])
    yield table
    others, rules = lab.sweep("selection_classifiers"), lab.sweep("selection_rules")
    table = [["Table 3: accuracy where covered / coverage / accuracy", "Paper", *header, "Rules"]]
    for name, paper, sweep, key in (
        ("knn", "99.4% / 100%", others, "model.name"),
        ("ltfc", "98% / 100%", others, "model.name"),
        ("minimal", "97.2% / 99%; up to 13,000 rules", rules, "model.method"),
        ("lem2", "98.7% / 95.2%; 200–220 rules", rules, "model.method"),
    ):
        runs = sweep.under(protocols, {key: name})
        cells = (
            " / ".join(percent(m["window"][s]) for s in ("accuracy_covered", "coverage", "accuracy")) for m in runs
        )
        table.append([name, paper, *cells, rule_count(runs[0])])
    yield table


def _mean_and_margin(scores: list[float]) -> str:
    return (
        f"{100 * np.mean(scores):.1f} ± {100 * scipy.stats.sem(scores) * scipy.stats.t.ppf(0.975, len(scores) - 1):.1f}"
    )


def _write_pairs(lab: Lab, name: str, other: str) -> None:
    """A manifest in OUT_DIR of MSU's first controls, each under one subject id with a person of the class `other`."""
    source = (lab.converted / "msu").resolve()
    with (source / "manifest.csv").open(encoding="utf-8", newline="") as file:
        people = list({row["subject"]: row for row in csv.DictReader(file)}.values())
    controls = [row for row in people if row["label"] == "healthy"][:PAIRS]
    others = [row for row in people if row["label"] == other and row not in controls]
    rows = [
        [source / row["path"], label, f"pair{number:02}"]
        for number, pair in enumerate(zip(controls, others, strict=False))
        for label, row in zip(("control", "other"), pair, strict=True)
    ]
    (lab.out / name).mkdir(parents=True, exist_ok=True)
    with (lab.out / name / "manifest.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([["path", "label", "subject"], *rows])


def _pair_errors(metrics: dict[str, Any]) -> list[float]:
    """The share of each pair's later half that is misclassified after training on its earlier half."""
    matrices = (np.array(fold["test"]["confusion_matrix"]) for fold in metrics["folds"][1::2])
    return [1 - np.trace(matrix) / matrix.sum() for matrix in matrices]


def pairs(lab: Lab) -> Iterator[FeatureTable]:
    paired, columns = lab._replace(converted=lab.out), []
    for name, other in (("patient_pairs", "schizophrenia"), ("control_pairs", "healthy")):
        _write_pairs(lab, name, other)
        network, chains = paired.sweep("pair_network", name), paired.sweep("pair_polynomials", name)
        runs = [*network.all({}), *(chains.all({"model.fit": fit})[0] for fit in ("least_squares", "projection"))]
        errors = map(_pair_errors, runs)
        columns.append([f"{percent(np.mean(e))} ({percent(min(e))} to {percent(max(e))})" for e in errors])
    rows = zip(("PCA + network", "GMDH", "Projection rule"), *columns, strict=True)
    yield [
        ["Test error", "Paper", "Patient against control", "Control against control"],
        *([name, "3.1%", *cells] for name, *cells in rows),
    ]


def polynomials(lab: Lab) -> Iterator[FeatureTable]:
    network, nets = lab.sweep("artifacts_network", "artifacts"), lab.sweep("artifacts_polynomials", "artifacts")
    table = [["Model", "Trained on", "Sensitivity", "Specificity", "Accuracy"]]
    for name, paper, sweep, settings in (
        ("PCA + network", ["57.5 ± 37.4", "99.3 ± 1.4", "95.7 ± 3.2"], network, {}),
        ("GMDH", ["63.1 ± 8.0", "99.9 ± 0.2", "96.6 ± 0.8"], nets, {"model.fit": "least_squares"}),
        ("Projection rule", ["63.1 ± 13.4", "99.5 ± 1.0", "96.3 ± 1.8"], nets, {"model.fit": "projection"}),
    ):
        table.append([name, "one newborn (paper)", *paper])
        for protocol, words in (("one_group", "one person"), ("grouped", "eight people")):
            windows = [metrics["window"] for metrics in sweep.all(settings | {"protocol.name": protocol})]
            scores = [(w["sensitivity"]["artifact"], w["specificity"]["artifact"], w["accuracy"]) for w in windows]
            table.append(["", words, *(_mean_and_margin(list(column)) for column in zip(*scores, strict=True))])
    yield table


def sradial(lab: Lab) -> Iterator[FeatureTable]:
    table = [["Data", "S-radial", "Purely radial"], ["Drivers (paper; accuracy)", "79.2%", "69.5%"]]
    for name, window_s in (("DREAMS", 20), ("Muse", 2)):
        words = f"data.window_s={window_s}", "model.coherence=reject,project"
        sweep = lab.sweep("sradial_vigilance", name.lower(), *words)
        for coherence, row in (("reject", name), ("project", f"{name}, with the projection")):
            settings = ({"model.coherence": coherence, "model.radial_only": radial} for radial in (False, True))
            windows = [sweep.all(setting)[0]["window"] for setting in settings]
            sets = [f"; set {percent(w['set_coverage'])}, size {w['set_size']:.2f}" for w in windows]
            scores = [with_interval(w["balanced_accuracy"], w["balanced_accuracy_interval"]) for w in windows]
            table.append([row, *map(str.__add__, scores, sets)])
    yield table


def ofdt(lab: Lab) -> Iterator[FeatureTable]:
    sweep = lab.sweep("ofdt_tasks")
    table = [
        ["Task", *(f"{power} power, {p}" for power in ("Raw", "Log") for p in ("split", "unsplit (training accuracy)"))]
    ]
    for task in ("AB-CDE", "A-B-C-D-E", "ABCD-E", "A-B-C-D", "AB-CD"):
        runs = [
            m
            for log in (False, True)
            for m in sweep.under(("grouped", "unsplit"), {"data.task": task, "features.log": log})
        ]
        table.append([task, *(f"{percent(m['window']['accuracy'])}, {rule_count(m)}" for m in runs)])
    yield table


def main() -> None:
    studies = {study.__name__: study for study in (wars, selection, pairs, polynomials, sradial, ofdt)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("converted", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--bonn", type=Path, help="the folder with the Bonn zips (default: download them)")
    parser.add_argument("--jobs", type=int, default=1, help="runs at a time; more than 1 needs the extra joblib")
    parser.add_argument("--only", nargs="+", choices=list(studies), default=list(studies))
    arguments = parser.parse_args()
    for name in arguments.only:
        for table in studies[name](Lab(arguments.converted, arguments.out, arguments.bonn, arguments.jobs)):
            print_markdown(table)
            print(flush=True)


if __name__ == "__main__":
    main()
