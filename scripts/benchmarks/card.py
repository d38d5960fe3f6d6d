"""The scorecard beyond its accuracy: calibration, size, stability, and accuracy against the number of lines.

    .venv/bin/python scripts/benchmarks/card.py CONVERTED_DIR [--plot PLOT.png]

The folds and seeds are those of accuracy.py.
"""

from pathlib import Path

import numpy as np
from sklearn.utils.class_weight import compute_sample_weight
from tasks import TASKS, config_of, data_overrides, parser_for, print_markdown, windows_of

from glasswave.data.windows import WindowSet
from glasswave.evaluation.splits import Protocol
from glasswave.models.scorecard.head import STABLE_CORRELATION
from glasswave.report.plots.figures import canvas, save, styled
from glasswave.training.fit import FitCallback, fit
from glasswave.training.recipe import Recipe

LIMITS = (1, 2, 4, 7, 12)
COLUMNS = [
    "Balanced accuracy",
    "Confidence less accuracy",
    "Lines",
    "Largest less smallest card",
    "Final lines found in 3 folds or more",
]


def measures(windows: WindowSet, keys: list[str], seed: int, max_lines: int, device: str) -> list[float]:
    """Return the figures that COLUMNS names. The final card, fitted on all windows, is compared with the folds'."""
    options = [f"model.max_lines={max_lines}", f"seed={seed}", f"protocol.seed={seed}", f"trainer.accelerator={device}"]
    config = config_of(["model=scorecard", *keys, *options])
    recipe = Recipe.from_config(config).resolve(windows)
    inputs = recipe.inputs(windows, cache=True)
    p = np.empty((len(windows.x), len(windows.classes)))
    chosen = []
    for train, test in Protocol(**config["protocol"]).splits(windows):
        network = fit(recipe, inputs, train, FitCallback()).network
        p[test] = network.decide(inputs.extracted[test]).probabilities
        chosen.append(network.head.features_read())
    final = fit(recipe, inputs, np.arange(len(p)), FitCallback()).network.head
    z = final.scaler(inputs.extracted)
    found = 0
    for fold in chosen:
        correlation = z[:, final.features_read()].T @ z[:, fold] / len(z)  # (final lines, fold's lines)
        found += (correlation.abs() >= STABLE_CORRELATION).any(1).int()

    weight = compute_sample_weight("balanced", windows.labels)
    accuracy = 100 * np.average(p.argmax(1) == windows.labels, weights=weight)
    confidence = 100 * np.average(p.max(1), weights=weight)
    return [
        accuracy,
        confidence - accuracy,
        np.mean([len(fold) for fold in chosen]),
        np.ptp([len(fold) for fold in chosen]),
        100 * float((found >= 3).float().mean()),
    ]


@styled()
def plot(titles: list[str], results: np.ndarray, path: Path) -> None:
    """Plot accuracy against the number of lines, from `(tasks, LIMITS, COLUMNS)` results."""
    figure, axes = canvas(7, 3.8)
    for title, rows in zip(titles, results, strict=True):
        axes.plot(rows[:, 2], rows[:, 0], "o-", markersize=3, linewidth=1, label=title)
    axes.plot(*results.mean(0)[:, [2, 0]].T, "o-", color="black", linewidth=2.5, label="Mean")
    axes.set(xlabel="lines on the card, mean over folds", ylabel="balanced accuracy (%)", xticks=range(1, 13))
    figure.legend(loc="outside right upper", frameon=False)
    save(figure, path)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("converted", type=Path, help="the output of scripts/convert_datasets.py")
    parser.add_argument("--plot", type=Path, help="also try smaller cards, and plot their accuracy to this file")
    parser.add_argument("--tasks", nargs="+", choices=list(TASKS), default=list(TASKS))
    parser.add_argument("--context", action="store_true", help="give the tasks that have context keys those too")
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    limits = LIMITS if arguments.plot else LIMITS[-1:]
    by_task = []
    for task in arguments.tasks:
        keys = list(TASKS[task].context) if arguments.context else []
        windows = windows_of(config_of([*data_overrides(task, arguments.bonn, arguments.converted), *keys]))
        runs = [
            [measures(windows, keys, seed, limit, arguments.device) for seed in range(arguments.seeds)]
            for limit in limits
        ]
        by_task.append(np.mean(runs, 1))
    results = np.array(by_task)  # (tasks, limits, columns)
    titles = [TASKS[task].title for task in arguments.tasks]
    if arguments.plot:
        plot(titles, results, arguments.plot)
    rows = [*zip(titles, results[:, -1], strict=True), ("Mean size", np.abs(results[:, -1]).mean(0))]
    print_markdown([["Task", *COLUMNS], *([title, *(f"{value:.1f}" for value in row)] for title, row in rows)])


if __name__ == "__main__":
    main()
