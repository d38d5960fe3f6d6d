"""Which class renders a `rules.json`."""

from glasswave.models.head import Description
from glasswave.report.kinds import fuzzy, importance, polynomials, rules, tree
from glasswave.report.kinds.base import Kind
from glasswave.report.kinds.card.kind import Card

KINDS: dict[str, type[Kind]] = {
    "fuzzy": fuzzy.Fuzzy,
    "importance": importance.Importance,
    "polynomials": polynomials.Polynomials,
    "rules": rules.Rules,
    "tree": tree.Tree,
}


def kind_of(model: Description) -> Kind:
    """Return the renderer of `model`, the contents of a `rules.json`."""
    if "card" in model:
        return Card(model)
    return KINDS[model["kind"]](model)
