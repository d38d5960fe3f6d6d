"""Balanced accuracy of Glasswave's models, with their defaults, and of their peers on the very same folds.

    .venv-peers/bin/python scripts/benchmarks/accuracy.py CONVERTED_DIR RESULTS.jsonl

Each seed draws other folds. Results are appended as they come and are not computed twice, so the run can be stopped.
"""

import json
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import peers
from sklearn.metrics import balanced_accuracy_score
from tasks import READABLE, TASKS, config_of, data_overrides, parser_for, print_markdown, read_results

from glasswave.data.loading import load_windows
from glasswave.data.windows import WindowSet
from glasswave.evaluation.cross_validation import evaluate
from glasswave.evaluation.splits import Protocol
from glasswave.features.stages.scaling import Scaler
from glasswave.training.fit import FitCallback, fit
from glasswave.training.recipe import Recipe

PEERS = [*peers.ON_SIGNAL, *peers.ON_FEATURES]
_last_view: dict[tuple[str, str], np.ndarray] = {}  # Shared by a peer's seeds.


def predictions(name: str, windows: WindowSet, seed: int, device: str) -> np.ndarray:
    model = "rule_net" if name in PEERS else name
    config = config_of([f"model={model}", f"seed={seed}", f"protocol.seed={seed}", f"trainer.accelerator={device}"])
    recipe, predicted = Recipe.from_config(config).resolve(windows), np.empty_like(windows.labels)
    splits = Protocol(**config["protocol"]).splits(windows)
    if name in peers.ON_SIGNAL:
        view, peer = peers.ON_SIGNAL[name]
        if (key := (name, windows.signal_digest)) not in _last_view:
            _last_view.clear()
            _last_view[key] = view(windows.x, windows.sfreq)
        x = _last_view[key]
        for train, test in splits:
            predicted[test] = peer(x[train], windows.labels[train], x[test], seed, device)
        return predicted
    inputs = recipe.inputs(windows, cache=True)
    for train, test in splits:
        if name in peers.ON_FEATURES:
            scaler = Scaler()
            scaler.fit(inputs.extracted[train], inputs.extractor.columns())
            x = scaler(inputs.extracted).cpu().numpy()
            predicted[test] = peers.ON_FEATURES[name](x[train], windows.labels[train], x[test], seed, device)
        else:
            predicted[test] = evaluate(
                fit(recipe, inputs, train, FitCallback()), inputs, (train, test)
            ).decisions.predicted
    return predicted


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
    for task in arguments.tasks:
        windows = load_windows(config_of(data_overrides(task, arguments.bonn, arguments.converted)))
        names = [name for name in arguments.models if len(windows.classes) == 2 or name not in peers.TWO_CLASSES_ONLY]
        for name, seed in product(names, range(arguments.seeds)):
            key = {"task": task, "model": name, "seed": seed}
            if not any(key.items() <= row.items() for row in read_results(arguments.results)):
                predicted = predictions(name, windows, seed, arguments.device)
                row = key | {"score": balanced_accuracy_score(windows.labels, predicted)}
                with arguments.results.open("a", encoding="utf-8") as file:
                    print(json.dumps(row), file=file)
    results = read_results(arguments.results)
    rows = [table_row(results, name, arguments.tasks) for name in arguments.models]
    print_markdown([["Model", *(TASKS[task][0] for task in arguments.tasks), "Mean"], *rows])


if __name__ == "__main__":
    main()
