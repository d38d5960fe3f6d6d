"""A run's protocol and its permutation test in words."""

from typing import Any

from glasswave.report.text.numbers import counted, percent

Metrics = dict[str, Any]

_PERMUTED = {
    "subjects": "among subjects",
    "recordings": "among recordings",
    "recordings within subjects": "among the recordings of each subject",
    "stretches within recordings": "among the labelled stretches of each recording",
}


def tested_groups(metrics: Metrics) -> str:
    """Such as "12 subjects", or "10 of 12 subjects" where not all were tested."""
    tested, every = len(metrics["groups"]), metrics["data"]["groups"]
    return f"{tested} of " * (tested < every) + counted(every, metrics["protocol"]["grouped_by"])


def sample_line(metrics: Metrics) -> str:
    """Empty unless there were more windows than a fit takes."""
    if not (most := metrics["protocol"].get("sample")):
        return ""
    return (
        f"Each model learned from a sample of at most {most:,} windows, drawn evenly by class and "
        f"{metrics['protocol']['grouped_by']}; the scores use every window."
    )


def protocol_line(metrics: Metrics) -> str:
    return f"{_split_line(metrics)} {sample_line(metrics)}".rstrip()


def _split_line(metrics: Metrics) -> str:
    protocol = metrics["protocol"]
    name, group, folds = protocol["name"], protocol["grouped_by"], protocol["folds"]
    if protocol["leaky"]:
        return f"Protocol {name}. {protocol['warning']}"
    if name == "one_group":
        return f"Trained on one {group} and tested on all others, {folds} times."
    if name == "fixed":
        return f"The manifest's fixed split: tested on {tested_groups(metrics)}, and trained on the others."
    if name == "leave_one_out":
        return f"Leave-one-out cross-validation: each of {counted(folds, group)} is tested in turn."
    if name == "within_subject":
        parts = "recording or by blocks of time" if group == "subject" else "blocks of time"
        return (
            f"Cross-validation within each of {tested_groups(metrics)}, split by {parts}: {folds} folds in all. "
            f"The scores do not hold for new {group}s."
        )
    return f"{folds}-fold cross-validation, split by {group}."


def tested_on(metrics: Metrics) -> str:
    protocol = metrics["protocol"]
    if protocol["leaky"]:
        return "under a leaky protocol"
    if protocol["name"] == "within_subject":
        return f"on held-out data of the same {protocol['grouped_by']}"
    return f"on held-out {protocol['grouped_by']}s"


def permuted_among(test: dict[str, Any]) -> str:
    return " and ".join(_PERMUTED[level] for level in test["levels"])


def p_value(test: dict[str, Any]) -> str:
    return f"p = {test['p_value']:.3g}"


def permutation_lines(metrics: Metrics) -> list[str]:
    if not (test := metrics.get("permutation")):
        return []
    count = test["permutations"]
    lines = [
        f"Permutation test: {p_value(test)}. With the labels permuted {permuted_among(test)}, {test['as_good']} of "
        f"{counted(count, 'refit')} scored at least as well; their mean balanced accuracy was "
        f"{percent(test['null_mean'])}."
    ]
    if not test["as_good"]:
        lines.append(f"No lower p is possible with protocol.permutations={count}.")
    return lines
