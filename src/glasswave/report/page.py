"""`report.html`: one page that needs no other file."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from glasswave.report import scores
from glasswave.report.figures import confusion_figure, data_uri
from glasswave.report.model_figures import model_figures
from glasswave.report.scalp import scalp_figure
from glasswave.report.statements import Description, statements
from glasswave.report.text import reading


def report_page(metrics: scores.Metrics, model: Description) -> str:
    templates = Environment(loader=PackageLoader("glasswave.report", "."), autoescape=True, undefined=StrictUndefined)
    scalp = scalp_figure(model, list(metrics["data"]["channels"]))
    return templates.get_template("page.html").render(
        metrics=metrics,
        scores=scores,
        kind=model["kind"],
        statements=statements(model),
        reading=reading(model),
        confusion=data_uri(confusion_figure(metrics["window"], model["classes"])),
        scalp=scalp and data_uri(scalp),
        figures=[(caption, data_uri(figure)) for caption, figure in model_figures(model)],
    )
