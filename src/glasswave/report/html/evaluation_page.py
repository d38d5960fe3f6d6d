"""What `glasswave evaluate` says, and its `report.html`."""

import numpy as np

from glasswave.data.windows import WindowSet
from glasswave.errors import listing
from glasswave.models.network import Decisions
from glasswave.report.html.templating import template
from glasswave.report.plots.curves import curve_figures
from glasswave.report.plots.figures import confusion_figure, embedded, styled
from glasswave.report.plots.timeline import timeline_figures
from glasswave.report.text import scores
from glasswave.report.text.events import event_lines
from glasswave.report.text.numbers import counted, percent

CHECKS = {
    "seen_groups": "names that training saw",
    "seen_signals": "signals that training saw",
    "outside_range": "features outside their training range",
}


def run_line(metrics: scores.Metrics) -> str:
    return f"Scored with the stored model of {metrics['evaluation']['run']}; nothing was fitted."


def event_score_lines(metrics: scores.Metrics) -> list[str]:
    lines, threshold = event_lines(metrics), metrics["evaluation"].get("course", {}).get("threshold")
    if threshold is not None:
        lines.insert(
            1, f"Events are called from the run's threshold of {threshold:.4g}. The other scores do not use it."
        )
    return lines


def warning_lines(metrics: scores.Metrics) -> list[str]:
    found, data, lines = metrics["evaluation"], metrics["data"], []
    if groups := found["seen_groups"]:
        lines.append(
            f"Training had the same name as {len(groups)} of the "
            f"{counted(data['groups'], metrics['protocol']['grouped_by'])}: {listing(groups)}. "
            "If they are the same ones, the scores are too high."
        )
    if (signals := found["seen_signals"]) and signals["windows"]:
        lines.append(
            f"Training saw the signals of {signals['windows']} of the {counted(sum(data['windows']), 'window')}, in "
            f"{listing(signals['recordings'], 4)}. The scores are too high: leave those recordings out."
        )
    if outside := found["outside_range"]:
        worst = "; ".join(f"{one['feature']} in {percent(one['share'])} of the windows" for one in outside[:3])
        lines.append(
            f"The data leaves the training range of {counted(len(outside), 'feature')}, most of all: {worst}. "
            "Check the unit, the reference and the device's filters."
        )
    if unchecked := [words for key, words in CHECKS.items() if found[key] is None]:
        lines.append(f"The run has no seen.npz, so this was not checked: {'; '.join(unchecked)}. Train anew for that.")
    if absent := [name for name, count in zip(data["classes"], data["windows"], strict=True) if not count]:
        lines.append(f"The data has no window of {listing(absent)}. Balanced accuracy is over the classes that it has.")
    return lines


@styled()
def evaluation_page(metrics: scores.Metrics, windows: WindowSet, decisions: Decisions) -> str:
    answered, classes = decisions.predicted >= 0, windows.classes
    figures = [
        ("Confusion matrix of the windows.", confusion_figure(metrics["window"], classes)),
        *curve_figures(windows.labels[answered], decisions.probabilities[answered], classes),
    ]
    timelines = timeline_figures(windows, np.arange(len(answered)), decisions.predicted)
    return template("evaluation_page.html").render(
        metrics=metrics,
        scores=scores,
        run_line=run_line(metrics),
        steps=windows.preprocessing.steps(),
        notes=[*warning_lines(metrics), *windows.notes],
        figures=embedded(figures),
        event_scores=event_score_lines(metrics),
        timelines=embedded(timelines),
    )
