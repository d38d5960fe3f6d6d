"""Kinds of measure that suit only some studies, and so must prove themselves before a card may use them.

Each kind adds many candidates. Where it tells nothing, some of them look good by luck, and crowd better lines out.
"""

import torch
from torch import Tensor

from glasswave.features.base import Column

SPECIAL_MEASURES = ("flicker following", "evoked amplitude")
CONTEXTS = ("baseline", "mean")


def special_kinds(columns: list[Column], device: torch.device) -> Tensor:
    """Return a `(kinds, features)` mask of the features of each special kind that occurs.

    If every feature is of a special kind, the mask has no rows, since none could be done without.
    """
    masks = [[column.measure == measure for column in columns] for measure in SPECIAL_MEASURES]
    masks += [[column.context == context for column in columns] for context in CONTEXTS]
    has_ordinary_features = not all(map(any, zip(*masks, strict=True)))
    present = [mask for mask in masks if any(mask) and has_ordinary_features]
    return torch.tensor(present, dtype=torch.bool, device=device).view(len(present), len(columns))


def used_by_most(kinds: Tensor, fold_features: Tensor) -> Tensor:
    """Return a `(kinds,)` mask of the kinds that most folds have a line of.

    `fold_features` is `(folds, lines)`, with −1 for no line.
    """
    is_of_kind = kinds[:, fold_features] & (fold_features >= 0)  # (kinds, folds, lines)
    return 2 * is_of_kind.any(2).sum(1) > len(fold_features)
