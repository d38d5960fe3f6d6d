"""The `report.html` of a training run: one page that needs no other file."""

import numpy as np

from glasswave.data.windows import WindowSet
from glasswave.features.chain import Features
from glasswave.models.head import Description
from glasswave.models.network import Decisions
from glasswave.report.html.card_page.parts import card_parts
from glasswave.report.html.confusion import own_confusion, pooled_matrices
from glasswave.report.html.contents import with_contents
from glasswave.report.html.spectra import draw_spectra
from glasswave.report.html.templating import template
from glasswave.report.kinds.card.kind import Card
from glasswave.report.kinds.registry import kind_of
from glasswave.report.plots.components import component_figures
from glasswave.report.plots.curves import curve_figures
from glasswave.report.plots.figures import data_uri, embedded, styled
from glasswave.report.plots.filters import filter_figures
from glasswave.report.plots.scalp import scalp_figure
from glasswave.report.plots.timeline import timeline_figures
from glasswave.report.settings import ReportedSettings
from glasswave.report.text import scores
from glasswave.report.text.audit import audit_lines, flagged_names
from glasswave.report.text.events import event_lines
from glasswave.report.text.given_card import is_optimistic
from glasswave.report.text.methods import methods_paragraph
from glasswave.report.text.protocol import Metrics, permutation_lines
from glasswave.report.text.subgroups import subgroup_lines, subgroup_rows


@styled()
def report_page(
    metrics: Metrics,
    model: Description,
    features: Features,
    windows: WindowSet,
    settings: ReportedSettings,
    tested: tuple[np.ndarray, Decisions],
) -> str:
    """Return the HTML report of a training run.

    Args:
        metrics: The contents of `metrics.json`.
        model: The contents of the final model's `rules.json`.
        features: The final model's fitted features.
        windows: All windows of the dataset. A card shows EEG from them.
        settings: The settings that the report mentions.
        tested: The rows of `windows` that the folds tested, and the decisions on those rows.
    """
    rows, decisions = tested
    answered = decisions.predicted >= 0
    curves = curve_figures(windows.labels[rows][answered], decisions.probabilities[answered], windows.classes)
    filters = filter_figures(features).values()
    kind = kind_of(model)
    scalp = scalp_figure(model, windows.layout)
    card = card_parts(kind.sheet, features, windows) if isinstance(kind, Card) else None
    page = template("page.html").render(
        metrics=metrics,
        scores=scores,
        scores_too_high=metrics["protocol"].get("leaky") or is_optimistic(metrics),
        card=card,
        spectra=draw_spectra(windows, card["bands"] if card else ()),
        subgroup_rows=subgroup_rows(metrics),
        subgroup_lines=subgroup_lines(metrics),
        balanced=settings.balanced,
        audit=audit_lines(metrics),
        flagged=flagged_names(metrics),
        findings=[*permutation_lines(metrics), *event_lines(metrics)],
        curves=embedded(curves),
        timelines=embedded(timeline_figures(windows, rows, decisions.predicted)),
        methods=methods_paragraph(metrics, settings, features.context.options if features.context else None),
        statements=kind.statements(),
        reading=kind.reading(),
        confusion=pooled_matrices(metrics, model["classes"]),
        own=own_confusion(windows.groups[rows], windows.labels[rows], decisions.predicted, windows.classes),
        scalp=None if scalp is None else data_uri(scalp),
        figures=embedded([*kind.figures(), *component_figures(kind), *filters]),
    )
    return with_contents(page)
