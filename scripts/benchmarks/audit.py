"""The audit alone, without training, on the folds of a default `glasswave train`.

    .venv/bin/python scripts/benchmarks/audit.py CONVERTED_DIR

A cell is the nuisance's balanced accuracy, in bold if flagged, and in brackets what luck reaches. The second table
audits each flag again, with the filter that it names.
"""

import time
from pathlib import Path
from typing import Any

from tasks import TASKS, config_of, data_overrides, parser_for, print_markdown

from glasswave.data.loading import load_windows
from glasswave.evaluation.audit.nuisances import audit_metrics
from glasswave.evaluation.audit.suspects import AuditedModel
from glasswave.evaluation.splits import Protocol
from glasswave.report.text.audit import TITLES


def cell(found: dict[str, Any] | None) -> str:
    if found is None:
        return "–"
    mark = "**" * found["flagged"]
    return f"{mark}{100 * found['balanced_accuracy']:.1f}{mark} ({100 * found['luck']:.0f})"


def audited(overrides: list[str]) -> tuple[dict[str, Any], float]:
    """The findings, and the seconds of CPU time that they took."""
    config = config_of(overrides)
    windows = load_windows(config)
    splits, started = Protocol(**config["protocol"]).splits(windows), time.process_time()
    return audit_metrics(windows, splits, AuditedModel(), config["seed"])["audit"], time.process_time() - started


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("converted", type=Path, help="the output of scripts/convert_datasets.py")
    arguments = parser.parse_args()
    rows = [["Task", "Chance", *(f"`{name}`" for name in TITLES), "CPU seconds"]]
    remedies = [["Task", "Flag", "Option", "Before", "After"]]
    for task, (title, *_) in TASKS.items():
        data = data_overrides(task, arguments.bonn, arguments.converted)
        findings, seconds = audited(data)
        cells = (cell(findings.get(name)) for name in TITLES)
        rows.append([title, f"{100 * findings['offset']['chance']:.0f}", *cells, f"{seconds:.2f}"])
        for name, found in findings.items():
            if found["flagged"] and (option := " ".join(found["filter_options"])):
                after = audited([*data, *found["filter_options"]])[0].get(name)
                remedies.append(
                    [
                        title,
                        f"`{name}`",
                        f"`{option}`",
                        cell(found),
                        cell(after),
                    ]
                )
    print_markdown(rows)
    print()
    print_markdown(remedies)


if __name__ == "__main__":
    main()
