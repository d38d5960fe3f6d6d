"""A run's data, protocol and scores in sentences and tables, for the terminal and the report alike."""

from glasswave.report.text.numbers import counted, percent, with_interval
from glasswave.report.text.protocol import Metrics, tested_on
from glasswave.report.text.protocol import protocol_line as protocol_line  # Callers print it with `data_line`.

# A table's rows of cells. The first row is the header.
Rows = list[list[str]]
LEVELS = ("window", "recording", "subject")
# The scores beyond accuracy, by their keys in `metrics.json`.
FURTHER_SCORES = {
    "auc": "AUC",
    "kappa": "Cohen's kappa",
    "macro_f1": "macro F1",
    "brier": "Brier score",
    "calibration_error": "calibration error",
}


def data_line(metrics: Metrics) -> str:
    """Return the sentence that counts the windows, recordings, subjects and channels."""
    data = metrics["data"]
    window_s = data["window_samples"] / data["sfreq"]
    recordings = counted(data["recordings"], "recording")
    if metrics["protocol"]["grouped_by"] == "subject":
        recordings += f" of {counted(data['groups'], 'subject')}"
    channels = counted(len(data["channels"]), "channel")
    return (
        f"{data['source']}: {sum(data['windows'])} windows of {window_s:.3g} s from {recordings}; "
        f"{channels} at {data['sfreq']:g} Hz."
    )


def headline(metrics: Metrics) -> str:
    """Return the sentence that gives the balanced accuracy per window, with its interval."""
    scores = metrics["window"]
    accuracy = with_interval(scores["balanced_accuracy"], scores["balanced_accuracy_interval"])
    return f"Balanced accuracy per window {tested_on(metrics)}, with its 95% interval: {accuracy}."


def size_line(metrics: Metrics) -> str:
    """Return the sentence that names the model, and counts its lines or rules and its parameters."""
    size = metrics["size"]
    counts = []
    if "lines" in size:
        counts.append(counted(size["lines"], "line"))
    elif size["rules"]:
        counts.append(f"{size['rules']} rules, {size['conditions']} conditions")
    counts.append(counted(size["parameters"], "parameter"))
    return f"{metrics['model']} on {metrics['features']}: {', '.join(counts)}."


def verdict_lines(metrics: Metrics) -> list[str]:
    """Return the sentences on how a card gave its verdicts, or none if they are the mean of the windows."""
    if metrics.get("verdict") != "card_on_medians":
        return []
    lines = ["Per recording, the card was added up once, on each line's median over the recording's sound windows."]
    if "subject" in metrics and metrics["subject"]["count"] < metrics["recording"]["count"]:
        lines.append("Per subject, the probabilities of the subject's recordings were averaged.")
    return lines


def verdict_methods(metrics: Metrics) -> str:
    """Return the sentences of a methods paragraph on a card's verdicts and their score, or "" without such verdicts."""
    lines = verdict_lines(metrics)
    if not lines:
        return ""
    if all(fold["units"]["recording"] == fold["units"]["window"] for fold in metrics["folds"]):
        table = "Its total was turned into a probability as a window's was."
    else:
        table = "The log odds of a point were rescaled for these totals, on each fold's training recordings alone."
    scores = metrics["recording"]
    accuracy = with_interval(scores["balanced_accuracy"], scores["balanced_accuracy_interval"])
    return " ".join([lines[0], table, f"Balanced accuracy per recording was {accuracy}.", *lines[1:]])


def score_rows(metrics: Metrics) -> Rows:
    """Return the table of scores, with a column each for windows, recordings and subjects, where the run has them."""
    levels = [level for level in LEVELS if level in metrics]
    columns = [metrics[level] for level in levels]
    per_window = metrics["window"]
    rows = [["(95% interval)", *(f"per {level}" for level in levels)]]
    for key in ("accuracy", "balanced_accuracy"):
        cells = [with_interval(scores[key], scores[f"{key}_interval"]) for scores in columns]
        rows.append([key.replace("_", " "), *cells])
    for key, name in FURTHER_SCORES.items():
        if key in per_window:
            values = [scores.get(key) for scores in columns]
            cells = ["–" if value is None else f"{value:.3f}" for value in values]
            rows.append([name, *cells])
    if per_window["coverage"] < 1:
        rows.append(["coverage", *(percent(scores["coverage"]) for scores in columns)])
        rows.append(["accuracy where covered", *(percent(scores["accuracy_covered"]) for scores in columns)])

    # The remaining scores exist only per window.
    blanks = [""] * (len(levels) - 1)
    if "printed_agreement" in per_window:
        rows.append(["rules as printed agree with the model", percent(per_window["printed_agreement"]), *blanks])
    if "set_coverage" in per_window:
        rows.append(["compatible set holds the class", percent(per_window["set_coverage"]), *blanks])
        rows.append(["its mean size", f"{per_window['set_size']:.2f}", *blanks])
    return rows


def class_rows(metrics: Metrics) -> Rows:
    """Return the table of each class's windows, sensitivity and specificity."""
    scores = metrics["window"]
    data = metrics["data"]
    rows = [
        [name, str(count), percent(scores["sensitivity"][name]), percent(scores["specificity"][name])]
        for name, count in zip(data["classes"], data["windows"], strict=True)
    ]
    return [["class", "windows", "sensitivity", "specificity"], *rows]


def group_rows(metrics: Metrics) -> Rows:
    """Return the table of each subject's or recording's accuracy, the worst first."""
    ranked = sorted(metrics["groups"].items(), key=lambda item: item[1]["accuracy"])
    rows = [[name, str(group["windows"]), percent(group["accuracy"])] for name, group in ranked]
    return [[metrics["protocol"]["grouped_by"], "windows", "accuracy"], *rows]
