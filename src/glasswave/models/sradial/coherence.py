"""How far two rules can fire together, and the consequents that this demands.

With `c(j)` the class of rule j and `h[i, j] = sup min(A_i, A_j)`, the base is coherent if `B[i, c(j)] ≥ h[i, j]`: the
class of the rule that fires most is then compatible with every rule, at any input.
"""

import torch
from torch import Tensor

FAR = 1e9
MARGIN = 1e-4
BLENDS = 19
TINY = 1e-12


def overlaps(centres: Tensor, widths: Tensor, falls_below: Tensor, falls_above: Tensor, gaussian: bool) -> Tensor:
    """`h`: exact for triangles under the minimum, and a safe upper bound for Gaussians under the product.

    All arguments are `(rules, inputs)`; the masks say on which side of its centre a set falls off.
    """
    low, high = torch.where(falls_below, centres, -FAR), torch.where(falls_above, centres, FAR)
    gap = torch.maximum(low[:, None] - high, low - high[:, None]).clamp_min(0)
    if not gaussian:
        return (1 - (gap / (widths[:, None] + widths)).amax(2)).clamp_min(0)
    blends = torch.linspace(0.05, 0.95, BLENDS, device=centres.device)
    # Only the best blend of each pair has a gradient, so the others stay out of the graph.
    best = _exponent(gap.detach(), widths.detach(), blends[:, None, None, None]).argmax(0)
    return (-_exponent(gap, widths, blends[best][:, :, None])).exp()


def _exponent(gap: Tensor, widths: Tensor, blend: Tensor) -> Tensor:
    spread = blend * widths.square() + (1 - blend) * widths.square()[:, None]
    return (gap.square() * blend * (1 - blend) / spread).sum(-1)


def implied(firing: Tensor, consequents: Tensor, gaussian: bool) -> Tensor:
    """`(batch, classes)`: the rule base's output `min_j (A_j → B[j, k])`, by Goguen's implication or by Gödel's."""
    firing = firing[:, :, None]
    broken = consequents / firing.clamp_min(TINY) if gaussian else consequents
    return torch.where(firing <= consequents, 1.0, broken).amin(1)


def required_consequents(overlap: Tensor, membership: Tensor) -> Tensor:
    """The least coherent `B`, with a margin for rounding. `membership[j, k]` is 1 where rule j has class k."""
    return ((overlap[:, :, None] * membership).amax(1) + MARGIN).clamp_max(1)
