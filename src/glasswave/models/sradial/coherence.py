"""How strongly two rules can fire together, and the consequents that keep them from contradicting each other.

With `c(j)` the class of rule j and `h[i, j] = sup min(A_i, A_j)`, the base is coherent if `B[i, c(j)] ≥ h[i, j]`: the
class of the rule that fires most is then compatible with every rule, at any input.
"""

import torch
from torch import Tensor

# Stands for infinity on the flat side of a set.
FAR = 1e9
ROUNDING_MARGIN = 1e-4
N_BLENDS = 19
TINY = 1e-12


def overlaps(centres: Tensor, widths: Tensor, falls_below: Tensor, falls_above: Tensor, gaussian: bool) -> Tensor:
    """Return `h`, the `(rules, rules)` highest degree to which two rules fire at the same input.

    It is exact for triangles under the minimum, and a safe upper bound for Gaussians under the product. All tensors
    are `(rules, inputs)`, and the two masks say on which sides of its centre a set falls off.
    """
    # A set's core is the interval in which it is 1.
    core_low = torch.where(falls_below, centres, -FAR)
    core_high = torch.where(falls_above, centres, FAR)
    # (rules, rules, inputs): the distance between two cores
    gap = torch.maximum(core_low[:, None] - core_high, core_low - core_high[:, None]).clamp_min(0)
    if not gaussian:
        relative_gap = gap / (widths[:, None] + widths)
        return (1 - relative_gap.amax(2)).clamp_min(0)
    # min(A_i, A_j) ≤ A_i^t · A_j^(1 − t) for every blend t, so the bound takes the best of several.
    blends = torch.linspace(0.05, 0.95, N_BLENDS, device=centres.device)
    # Only the best blend of each pair has a gradient, so the others stay out of the graph.
    best = _blend_exponent(gap.detach(), widths.detach(), blends[:, None, None, None]).argmax(0)
    return (-_blend_exponent(gap, widths, blends[best][:, :, None])).exp()


def _blend_exponent(gap: Tensor, widths: Tensor, blend: Tensor) -> Tensor:
    """Return `−log sup A_i^blend · A_j^(1 − blend)` for each pair of Gaussian rules."""
    spread = blend * widths.square() + (1 - blend) * widths.square()[:, None]
    return (gap.square() * blend * (1 - blend) / spread).sum(-1)


def implied(firing: Tensor, consequents: Tensor, gaussian: bool) -> Tensor:
    """Return the rule base's `(batch, classes)` output `min_j (A_j → B[j, k])`.

    The implication is Goguen's for Gaussians, and Gödel's for triangles. `firing` is A, as `(batch, rules)`, and
    `consequents` is B, as `(rules, classes)`.
    """
    firing = firing[:, :, None]
    if_violated = consequents / firing.clamp_min(TINY) if gaussian else consequents
    return torch.where(firing <= consequents, 1.0, if_violated).amin(1)


def required_consequents(overlap: Tensor, membership: Tensor) -> Tensor:
    """Return the least `(rules, classes)` consequents B that are coherent, with a margin for rounding.

    `overlap` is the result of `overlaps`, and `membership[j, k]` is 1 where rule j has class k.
    """
    overlap_with_class = (overlap[:, :, None] * membership).amax(1)
    return (overlap_with_class + ROUNDING_MARGIN).clamp_max(1)
