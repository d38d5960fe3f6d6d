"""The `report.html` of `glasswave evaluate`, and the sentences that it shares with the terminal."""

import numpy as np

from glasswave.data.windows import WindowSet
from glasswave.errors import listing
from glasswave.features.context.options import ContextOptions
from glasswave.models.network import Decisions
from glasswave.report.html.confusion import own_confusion, pooled_matrices
from glasswave.report.html.contents import with_contents
from glasswave.report.html.spectra import draw_spectra
from glasswave.report.html.templating import template
from glasswave.report.plots.curves import curve_figures
from glasswave.report.plots.figures import embedded, styled
from glasswave.report.plots.timeline import timeline_figures
from glasswave.report.text import scores
from glasswave.report.text.context import baseline_source
from glasswave.report.text.events import event_lines
from glasswave.report.text.given_card import origin_line
from glasswave.report.text.methods import evaluation_methods
from glasswave.report.text.numbers import counted, percent
from glasswave.report.text.protocol import Metrics
from glasswave.report.text.subgroups import subgroup_lines, subgroup_rows

# The checks against the training data, by their keys in `metrics["evaluation"]`.
CHECKS = {
    "seen_groups": "names that training saw",
    "seen_signals": "signals that training saw",
    "outside_range": "features outside their training range",
}


def _context(metrics: Metrics) -> ContextOptions | None:
    section = metrics["evaluation"].get("context")
    return ContextOptions.from_section(section) if section else None


def run_line(metrics: Metrics) -> str:
    """Return the sentence that names the evaluated run, and one on where any context came from."""
    line = f"Scored with the stored model of {metrics['evaluation']['run']}; nothing was fitted."
    context = _context(metrics)
    return f"{line} {baseline_source(context)}" if context else line


def event_score_lines(metrics: Metrics) -> list[str]:
    """Return the sentences on event scores, with the run's threshold if it has one."""
    lines = event_lines(metrics)
    threshold = metrics["evaluation"].get("course", {}).get("threshold")
    if threshold is not None:
        note = f"Events are called from the run's threshold of {threshold:.4g}. The other scores do not use it."
        lines.insert(1, note)
    return lines


def warning_lines(metrics: Metrics) -> list[str]:
    """Return a warning for each reason to doubt the scores, such as data that training has seen."""
    evaluation = metrics["evaluation"]
    data = metrics["data"]
    lines = []
    if "given_card" in metrics and metrics["given_card"]["scores"] != "independent":
        lines.append(origin_line(metrics))

    seen_groups = evaluation["seen_groups"]
    if seen_groups:
        all_groups = counted(data["groups"], metrics["protocol"]["grouped_by"])
        lines.append(
            f"Training had the same name as {len(seen_groups)} of the {all_groups}: {listing(seen_groups)}. "
            "If they are the same ones, the scores are too high."
        )

    seen_signals = evaluation["seen_signals"]
    if seen_signals and seen_signals["windows"]:
        all_windows = counted(sum(data["windows"]), "window")
        lines.append(
            f"Training saw the signals of {seen_signals['windows']} of the {all_windows}, in "
            f"{listing(seen_signals['recordings'], 4)}. The scores are too high: leave those recordings out."
        )

    outside = evaluation["outside_range"]
    if outside:
        worst = "; ".join(f"{entry['feature']} in {percent(entry['share'])} of the windows" for entry in outside[:3])
        lines.append(
            f"The data leaves the training range of {counted(len(outside), 'feature')}, most of all: {worst}. "
            "Check the unit, the reference and the device's filters."
        )

    unchecked = [words for key, words in CHECKS.items() if evaluation[key] is None]
    if unchecked:
        lines.append(f"The run has no seen.npz, so this was not checked: {'; '.join(unchecked)}. Train anew for that.")

    absent = [name for name, count in zip(data["classes"], data["windows"], strict=True) if not count]
    if absent:
        lines.append(f"The data has no window of {listing(absent)}. Balanced accuracy is over the classes that it has.")
    return lines


@styled()
def evaluation_page(metrics: Metrics, windows: WindowSet, decisions: Decisions) -> str:
    """Return the HTML report of an evaluation. `decisions` has a row for each of the `windows`."""
    answered = decisions.predicted >= 0
    figures = curve_figures(windows.labels[answered], decisions.probabilities[answered], windows.classes)
    all_rows = np.arange(len(decisions.predicted))
    timelines = timeline_figures(windows, all_rows, decisions.predicted)
    context = _context(metrics)
    page = template("evaluation_page.html").render(
        metrics=metrics,
        scores=scores,
        subgroup_rows=subgroup_rows(metrics),
        subgroup_lines=subgroup_lines(metrics),
        run_line=run_line(metrics),
        methods=evaluation_methods(metrics, context) if context else "",
        steps=windows.preprocessing.steps(),
        notes=[*warning_lines(metrics), *windows.notes],
        confusion=pooled_matrices(metrics, windows.classes),
        own=own_confusion(windows.groups, windows.labels, decisions.predicted, windows.classes),
        spectra=draw_spectra(windows),
        figures=embedded(figures),
        event_scores=event_score_lines(metrics),
        timelines=embedded(timelines),
    )
    return with_contents(page)
