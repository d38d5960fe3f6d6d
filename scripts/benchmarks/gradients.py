"""What tuning and learnable features add to each readable model, on the seven tasks and on planted cases.

    .venv/bin/python scripts/benchmarks/gradients.py CONVERTED_DIR RESULTS.jsonl

Results are appended as they come and are not computed twice, so runs for different --tasks can share the file.
Times are those of one thread, with the features and without imports.
"""

import json
import sys
import time
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import torch
from sklearn.metrics import balanced_accuracy_score
from tasks import FIRST_SEVEN, READABLE, TASKS, config_of, data_overrides, parser_for, print_markdown, read_results

from glasswave.data.loading import load_windows
from glasswave.data.windows import WindowSet
from glasswave.evaluation.splits import Protocol
from glasswave.training.fit import FitCallback, fit
from glasswave.training.recipe import Recipe

sys.path.append(str(Path(__file__).parents[2] / "tests"))
from support.planted import between_rhythms

WAYS = {"untuned": ["trainer.max_epochs=0"], "tuned": [], "learnable": ["features.learnable=true"]}
PLANTED = {"planted bands": "band_power", "planted wavelets": "dwt_stats"}
PLANTED_HZ = 200


def planted(seed: int) -> WindowSet:
    x, labels, groups = between_rhythms(400, seed, sfreq=PLANTED_HZ)
    return WindowSet(x, labels, groups, groups, 0.0 * labels, ["a", "b"], ("C3", "C4"), PLANTED_HZ, "subject", "")


def variants() -> list[tuple[str, list[str]]]:
    """A model whose own features have no filters is also run on band power."""
    found = [(model, [f"model={model}"]) for model in READABLE]
    rigid = [(name, words) for name, words in found if "learnable" not in config_of(words)["features"]]
    return found + [(f"{name} on band_power", [*words, "features=band_power"]) for name, words in rigid]


def measured(words: list[str], windows: WindowSet, seed: int, device: str) -> dict[str, float]:
    config = config_of([*words, f"seed={seed}", f"protocol.seed={seed}", f"trainer.accelerator={device}"])
    started = time.process_time()
    recipe = Recipe.from_config(config).resolve(windows)
    predicted = np.empty_like(windows.labels)
    inputs = recipe.inputs(windows)
    for train, test in Protocol(**config["protocol"]).splits(windows):
        trained = fit(recipe, inputs, train, FitCallback())
        predicted[test] = trained.inputs.decide(trained.network, test).predicted
    return {"score": 100 * balanced_accuracy_score(windows.labels, predicted), "s": time.process_time() - started}


def means(results: list[dict[str, Any]], model: str, way: str, tasks: list[str], key: str) -> np.ndarray:
    own = [row for row in results if (row["model"], row["way"]) == (model, way)]
    return np.array([np.mean([row[key] for row in own if row["task"] == task] or np.nan) for task in tasks])


def print_tables(results: list[dict[str, Any]]) -> None:
    tasks, rows = FIRST_SEVEN, []
    for (model, _), way in product(variants(), WAYS):
        if np.isfinite(scores := means(results, model, way, tasks, "score")).any():
            ratios = means(results, model, way, tasks, "s") / means(results, model, "tuned", tasks, "s")
            cost = f"{np.median(ratios):.1f} ({ratios.max():.1f})" * (way != "tuned")
            rows.append([model, way, *(f"{score:.1f}" for score in (*scores, scores.mean())), cost])
    print_markdown([["Model", "", *(TASKS[task].title for task in tasks), "Mean", "Time"], *rows])
    rows = []
    for model in READABLE:
        found = (means(results, model, way, list(PLANTED), key) for key in ("score", "s") for way in list(WAYS)[1:])
        rows.append(
            [model, *(f"{a:.0f} → {b:.0f}, {slow / quick:.1f}×" for a, b, quick, slow in zip(*found, strict=True))]
        )
    print_markdown([["Model", *PLANTED.values()], *rows])


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("converted", type=Path, help="the output of scripts/convert_datasets.py")
    parser.add_argument("results", type=Path)
    parser.add_argument("--models", nargs="+", choices=READABLE, default=READABLE)
    parser.add_argument("--tasks", nargs="*", choices=[*TASKS, *PLANTED], default=[*FIRST_SEVEN, *PLANTED])
    parser.add_argument("--seeds", type=int, default=1)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    measured(["model=mlp", "features.learnable=true"], planted(0), 0, arguments.device)  # Imports.
    for task, seed in product(arguments.tasks, range(arguments.seeds)):
        if task in PLANTED:
            windows, runs = planted(seed), [(m, [f"model={m}", f"features={PLANTED[task]}"]) for m in READABLE]
        else:
            windows, runs = (
                load_windows(config_of(data_overrides(task, arguments.bonn, arguments.converted))),
                variants(),
            )
        for (model, words), (way, more) in product(runs, WAYS.items()):
            key = {"task": task, "model": model, "way": way, "seed": seed}
            idle = (
                task in PLANTED if way == "untuned" else way == "learnable" and way not in config_of(words)["features"]
            )
            done = any(key.items() <= row.items() for row in read_results(arguments.results))
            if model.split()[0] in arguments.models and not (idle or done):
                row = key | measured([*words, *more], windows, seed, arguments.device)
                with arguments.results.open("a", encoding="utf-8") as file:
                    print(json.dumps(row), file=file)
    print_tables(read_results(arguments.results))


if __name__ == "__main__":
    main()
