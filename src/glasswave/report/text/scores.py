"""A run's data, protocol and scores in words and rows, for the terminal and the report alike."""

from typing import Any

from glasswave.report.text import protocol as protocol_words
from glasswave.report.text.numbers import counted, percent, with_interval

Metrics = dict[str, Any]
Rows = list[list[str]]
LEVELS = ("window", "recording", "subject")
FURTHER_SCORES = {
    "auc": "AUC",
    "kappa": "Cohen's kappa",
    "macro_f1": "macro F1",
    "brier": "Brier score",
    "calibration_error": "calibration error",
}


def data_line(metrics: Metrics) -> str:
    data = metrics["data"]
    subjects = f" of {counted(data['groups'], 'subject')}" if metrics["protocol"]["grouped_by"] == "subject" else ""
    channels = f"{len(data['channels'])} channel{'s' * (len(data['channels']) > 1)}"
    return (
        f"{data['source']}: {sum(data['windows'])} windows of {data['window_samples'] / data['sfreq']:.3g} s from "
        f"{counted(data['recordings'], 'recording')}{subjects}; {channels} at {data['sfreq']:g} Hz."
    )


def protocol_line(metrics: Metrics) -> str:
    return protocol_words.protocol_line(metrics)


def headline(metrics: Metrics) -> str:
    scores = metrics["window"]
    share = with_interval(scores["balanced_accuracy"], scores["balanced_accuracy_interval"])
    return f"Balanced accuracy per window {protocol_words.tested_on(metrics)}, with its 95% interval: {share}."


def size_line(metrics: Metrics) -> str:
    size = metrics["size"]
    rules = f"{size['rules']} rules, {size['conditions']} conditions, " if size["rules"] else ""
    if "lines" in size:
        rules = f"{counted(size['lines'], 'line')}, "
    return f"{metrics['model']} on {metrics['features']}: {rules}{counted(size['parameters'], 'parameter')}."


def score_rows(metrics: Metrics) -> Rows:
    """The first row is the header."""
    levels = [level for level in LEVELS if level in metrics]
    rows = [["(95% interval)", *(f"per {level}" for level in levels)]]
    for score in ("accuracy", "balanced_accuracy"):
        cells = (with_interval(metrics[level][score], metrics[level][f"{score}_interval"]) for level in levels)
        rows.append([score.replace("_", " "), *cells])
    for score, name in FURTHER_SCORES.items():
        if score in metrics["window"]:
            values = (metrics[level].get(score) for level in levels)
            rows.append([name, *("–" if value is None else f"{value:.3f}" for value in values)])
    if metrics["window"]["coverage"] < 1:
        rows.append(["coverage", *(percent(metrics[level]["coverage"]) for level in levels)])
        rows.append(["accuracy where covered", *(percent(metrics[level]["accuracy_covered"]) for level in levels)])
    blank = [""] * (len(levels) - 1)
    if "printed_agreement" in metrics["window"]:
        rows.append(["rules as printed agree with the model", percent(metrics["window"]["printed_agreement"]), *blank])
    if "set_coverage" in metrics["window"]:
        rows.append(["compatible set holds the class", percent(metrics["window"]["set_coverage"]), *blank])
        rows.append(["its mean size", f"{metrics['window']['set_size']:.2f}", *blank])
    return rows


def class_rows(metrics: Metrics) -> Rows:
    scores, data = metrics["window"], metrics["data"]
    rows = [
        [name, str(count), percent(scores["sensitivity"][name]), percent(scores["specificity"][name])]
        for name, count in zip(data["classes"], data["windows"], strict=True)
    ]
    return [["class", "windows", "sensitivity", "specificity"], *rows]


def group_rows(metrics: Metrics) -> Rows:
    ranked = sorted(metrics["groups"].items(), key=lambda item: item[1]["accuracy"])
    rows = [[name, str(group["windows"]), percent(group["accuracy"])] for name, group in ranked]
    return [[metrics["protocol"]["grouped_by"], "windows", "accuracy"], *rows]
