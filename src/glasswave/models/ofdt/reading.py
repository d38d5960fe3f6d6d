"""Classifying by the tree as it is printed, as a reader would."""

import math
from itertools import pairwise

import torch
from torch import Tensor

from glasswave.models.head import Description
from glasswave.models.soft_rules import as_printed


def read_tree(model: Description, paths: Tensor, x: Tensor) -> Tensor:
    """Return the class of the leaf that each sample reaches by taking, at each level, the term that holds most.

    Args:
        model: The result of `OFDT.describe`.
        paths: `(leaves, levels)`, as `OFDT.paths`.
        x: `(batch, features)`, in physical units.
    """
    borders = x.new_tensor([_borders(level) for level in model["levels"]])  # (levels, sets − 1)
    features = paths.new_tensor([level["feature"] for level in model["levels"]])
    terms = (x[:, features, None] > borders).sum(2)  # (batch, levels)
    below_leaf = paths > borders.shape[1]
    reached = ((terms[:, None] == paths) | below_leaf).all(2)  # (batch, leaves)
    leaf_classes = x.new_tensor([leaf["confidence"] for leaf in model["leaves"]]).argmax(1)
    return leaf_classes[reached.to(torch.uint8).argmax(1)]


def _borders(level: Description) -> list[float]:
    """Return the values at which neighbouring terms hold equally: halfway between their printed centres."""
    neighbours = pairwise(as_printed(centre) for centre in level["centres"])
    if level["scale"] == "log10":
        return [math.sqrt(low * high) for low, high in neighbours]
    return [(low + high) / 2 for low, high in neighbours]
