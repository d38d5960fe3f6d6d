"""A model in words: `rules.txt`."""

from glasswave.models.head import Description
from glasswave.report.kinds.registry import kind_of
from glasswave.report.plots.components import component_lines


def model_text(model: Description) -> str:
    kind = kind_of(model)
    components = [part for line in component_lines(kind) for part in kind.fitted(line)]
    return "\n\n".join("\n".join(block) for block in [*kind.text_blocks(), components] if block) + "\n"
