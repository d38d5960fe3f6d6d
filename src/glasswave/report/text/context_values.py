"""What lies behind a value in context: the window's own measure, and the baseline or the mean."""

from collections.abc import Iterable, Mapping

from glasswave.features.base import Column
from glasswave.report.text.numbers import quantity


def context_sentences(
    shown: Iterable[tuple[str, str]], columns: list[Column], n_measures: int, values: Mapping[int, float]
) -> list[str]:
    """Return a sentence for each of the shown features that has context, such as a card's lines.

    Args:
        shown: For each feature, the part of the model that reads it, such as "Line 3", and the feature's name.
        columns: The description of the context's output, whose first `n_measures` are the measures themselves.
        n_measures: The number of measures.
        values: One window's values by column, at least of the shown features and of their measures.
    """
    index_of = {column.name: index for index, column in enumerate(columns) if column.context}
    sentences = {}
    for part, name in shown:
        if name not in index_of or name in sentences:
            continue
        column = columns[index_of[name]]
        measure = columns[index_of[name] % n_measures]
        value = values[index_of[name]]
        own = values[index_of[name] % n_measures]
        words = name.removeprefix(f"{measure.name}, ")
        if column.context == "mean":
            other = f"the {words} is {quantity(value, measure.unit)}"
        elif measure.log and not value:
            other = "that is 0 times any baseline"
        else:
            usual = own / value if measure.log else own - value
            # The words begin with "times" or "minus".
            other = f"{words.partition(' ')[2]} is {quantity(usual, measure.unit)}"
        sentences[name] = f"{part}: {measure.name} is {quantity(own, measure.unit)} in this window; {other}."
    return list(sentences.values())
