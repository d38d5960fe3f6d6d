"""A model in words: `rules.txt`."""

from glasswave.models.head import Description
from glasswave.report.kinds.base import Kind
from glasswave.report.kinds.registry import kind_of

LISTED_LOADINGS = 4


def model_text(model: Description) -> str:
    """Return the text of `rules.txt`, given the contents of `rules.json`."""
    kind = kind_of(model)
    blocks = [*kind.text_blocks(), _component_lines(kind)]
    paragraphs = ["\n".join(block) for block in blocks if block]
    return "\n\n".join(paragraphs) + "\n"


def _component_lines(kind: Kind) -> list[str]:
    """Return the lines that list the largest loadings of each principal component that the model reads."""
    lines = []
    for index in sorted(kind.feature_use()):
        feature = kind.model["features"][index]
        largest = sorted(feature["loadings"], key=lambda loading: -abs(loading["weight"]))[:LISTED_LOADINGS]
        if largest:
            listed = ", ".join(f"{loading['name']} ({loading['weight']:+.2f})" for loading in largest)
            lines += kind.fitted(f"{feature['name']} loads most on: {listed}")
    return lines
