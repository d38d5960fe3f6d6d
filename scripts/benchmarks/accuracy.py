"""Balanced accuracy of Glasswave's models, with their defaults, and of their peers on the very same folds.

    .venv-peers/bin/python scripts/benchmarks/accuracy.py CONVERTED_DIR RESULTS.jsonl

Each seed draws other folds. Results are appended as they come and are not computed twice, so the run can be stopped.
"""

import argparse
import json
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import peers
from sklearn.metrics import balanced_accuracy_score
from specialists import SPECIALISTS
from tasks import READABLE, TASKS, config_of, data_overrides, parser_for, print_markdown, read_results, windows_of

from glasswave.data.windows import WindowSet
from glasswave.evaluation.cross_validation import evaluate
from glasswave.evaluation.splits import Protocol
from glasswave.features.stages.scaling import Scaler
from glasswave.training.fit import FitCallback, fit
from glasswave.training.recipe import Recipe

PEERS = [*peers.ON_SIGNAL, *peers.ON_FEATURES, *SPECIALISTS]
_last_view: dict[tuple[str, str], np.ndarray] = {}  # Shared by a peer's seeds.


def predictions(name: str, config: dict[str, Any], windows: WindowSet, device: str) -> np.ndarray:
    """Return the class that a model or a peer gives each window, in the fold that holds the window out."""
    seed = config["seed"]
    splits = Protocol(**config["protocol"]).splits(windows)
    predicted = np.empty_like(windows.labels)
    if name in SPECIALISTS:
        return SPECIALISTS[name][1](windows, splits, seed)
    if name in peers.ON_SIGNAL:
        view, peer = peers.ON_SIGNAL[name]
        if (key := (name, windows.signal_digest)) not in _last_view:
            _last_view.clear()
            _last_view[key] = view(windows.x, windows.sfreq)
        x = _last_view[key]
        for train, test in splits:
            predicted[test] = peer(x[train], windows.labels[train], x[test], seed, device)
        return predicted
    recipe = Recipe.from_config(config).resolve(windows)
    inputs = recipe.inputs(windows, cache=True)
    for train, test in splits:
        if name in peers.ON_FEATURES:
            scaler = Scaler()
            scaler.fit(inputs.extracted[train], inputs.extractor.columns())
            x = scaler(inputs.extracted).cpu().numpy()
            predicted[test] = peers.ON_FEATURES[name](x[train], windows.labels[train], x[test], seed, device)
        else:
            fitted = fit(recipe, inputs, train, FitCallback())
            predicted[test] = evaluate(fitted, inputs, (train, test)).decisions.predicted
    return predicted


def score(name: str, task: str, seed: int, arguments: argparse.Namespace) -> float | None:
    """Return one balanced accuracy, or None for a peer that does not suit the task. Peers get no context."""
    if name in SPECIALISTS and SPECIALISTS[name][0] != task:
        return None
    model = ["model=rule_net"] if name in PEERS else [f"model={name}", *TASKS[task].context]
    seeds = [f"seed={seed}", f"protocol.seed={seed}"]
    data = data_overrides(task, arguments.bonn, arguments.converted)
    config = config_of([*data, *model, *seeds, f"trainer.accelerator={arguments.device}"])
    windows = windows_of(config)
    if name in peers.TWO_CLASSES_ONLY and len(windows.classes) > 2:
        return None
    return balanced_accuracy_score(windows.labels, predictions(name, config, windows, arguments.device))


def cell(scores: list[float]) -> str:
    if len(scores) < 2:
        return f"{scores[0]:.1f} (1 seed)" if scores else "–"
    return f"{np.mean(scores):.1f} ± {np.std(scores, ddof=1):.1f}"


def table_row(results: list[dict[str, Any]], name: str, tasks: list[str]) -> list[str]:
    """A model that lacks a task has no mean."""
    scores = [[100 * row["score"] for row in results if (row["model"], row["task"]) == (name, task)] for task in tasks]
    mean = f"{np.mean([np.mean(seeds) for seeds in scores]):.1f}" if all(scores) else "–"
    return [name, *map(cell, scores), mean]


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("converted", type=Path, help="the output of scripts/convert_datasets.py")
    parser.add_argument("results", type=Path)
    parser.add_argument("--models", nargs="+", default=[*READABLE, *PEERS])
    parser.add_argument("--tasks", nargs="+", choices=list(TASKS), default=list(TASKS))
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    for task, name, seed in product(arguments.tasks, arguments.models, range(arguments.seeds)):
        key = {"task": task, "model": name, "seed": seed}
        if any(key.items() <= row.items() for row in read_results(arguments.results)):
            continue
        if (accuracy := score(name, task, seed, arguments)) is not None:
            with arguments.results.open("a", encoding="utf-8") as file:
                print(json.dumps(key | {"score": accuracy}), file=file)
    results = read_results(arguments.results)
    rows = [table_row(results, name, arguments.tasks) for name in arguments.models]
    print_markdown([["Model", *(TASKS[task].title for task in arguments.tasks), "Mean"], *rows])


if __name__ == "__main__":
    main()
