"""The definition of a measure that is read against other windows."""

from glasswave.features.base import Column
from glasswave.features.chain import Features
from glasswave.features.context.names import span_in, without_context
from glasswave.features.context.step import Context
from glasswave.features.definitions.base import Definition, Step
from glasswave.features.definitions.registry import define

_MEDIAN = "The median of an even number of values is the mean of the middle two."


def define_in_context(column: Column, features: Features) -> Definition:
    """Return how the fitted `features` compute one of their columns, with any baseline or mean."""
    context = features.context
    if context is None or not (column.context or column.loadings):
        return define(column, features)
    if column.loadings:
        definition = define(column, features)
        return definition._replace(steps=[*definition.steps, _grid(context), _inputs(context)])

    name = without_context(column.name)
    measure = next(each for each in features.extractor.columns() if each.name == name)
    definition = define(measure, features)
    if column.context == "mean":
        step = _mean(context, span_in(column.name), "geometric mean" if measure.log else "arithmetic mean")
    else:
        step = f"{_baseline(context)} The line's value is {'m / b' if measure.log else 'm − b'}."
    unit = f", in {measure.unit}" if measure.unit else ""
    text = f"{definition.text} Call this m{unit}. {step}"
    return definition._replace(text=text, steps=[*definition.steps, _grid(context)])


def _grid(context: Context) -> Step:
    return Step(
        "Grid",
        f"Baselines and means are taken over a recording's grid: windows of {context.window_s:.6g} s that lie end "
        "to end from its first sample, and anew after each gap and in each ready-cut epoch, whatever their labels. A "
        "window that lacks samples, has a flat channel or overlaps a time that is marked bad is no part of the grid.",
    )


def _baseline(context: Context) -> str:
    if context.baseline == "recording":
        return f"The baseline b is the median of m over the whole grid of this recording. {_MEDIAN}"
    if context.baseline == "subject":
        return f"The baseline b is the median of m over the grids of all this person's recordings, pooled. {_MEDIAN}"
    return (
        f"The baseline b is the median of m over the grid windows that start {context.near_s:g} to {context.far_s:g} s "
        f"before this window starts, both limits included. {_MEDIAN} If there is no such window, those serve that "
        f"start at most {context.far_s:g} s earlier and end by this window's start; without those, b = m."
    )


def _mean(context: Context, span_s: float, kind: str) -> str:
    return (
        f"The line's value is the {kind} of m over this window, and the grid windows that lie wholly within the "
        f"{span_s - context.window_s:.6g} s before its start. Early in a recording there are fewer of them."
    )


def _inputs(context: Context) -> Step:
    """Describe the context of a principal component's inputs."""
    sentences = [
        "An input whose name ends in a baseline or a mean is made from the measure m that its name begins with."
    ]
    if context.baseline:
        sentences.append(f"{_baseline(context)} “Times” is m / b, and “minus” is m − b.")
    if context.spans_s:
        sentences.append(
            "A mean of the last T s is over this window, and the grid windows that lie wholly within the T s up to its "
            "end without overlapping it. It is geometric for an input on the log10 scale, and otherwise arithmetic."
        )
    return Step("Inputs in context", " ".join(sentences))
