"""Growing the tree: ordering the attributes by cumulative mutual information, and pruning by α and β.

The functions share two arguments:

- `degrees`: `(samples, attributes, sets)`, the membership of each sample in each fuzzy set.
- `class_mass`: `(samples, classes)`, each sample's weight in the column of its class.

The paths of level z are numbered as z-digit numbers to the base `sets`, the root's attribute first.
"""

import math
from typing import NamedTuple

import torch
from torch import Tensor

# The most elements in an intermediate tensor.
CHUNK_CELLS = 2**23


def entropy(degrees: Tensor, weight: Tensor) -> Tensor:
    """Return `H(A) = Σ M(A_v) · (log2 N − log2 M(A_v))` for every attribute A, given the samples' weights."""
    mass = torch.einsum("n,nav->av", weight, degrees).double()  # (attributes, sets)
    return -torch.xlogy(mass, mass / weight.sum()).sum(1) / math.log(2)


def cumulative_information(paths: Tensor, degrees: Tensor, class_mass: Tensor) -> Tensor:
    """Return `I(B; A_1…A_z)` for every attribute as A_z. `paths` is the `(samples, paths)` memberships so far."""
    paths = paths[:, paths.any(0)]
    cells_per_attribute = max(paths.shape) * degrees.shape[2] * class_mass.shape[1]
    information = []
    for chunk in degrees.split(max(1, CHUNK_CELLS // cells_per_attribute), 1):
        by_class = []
        for weight in class_mass.T:
            in_class = weight > 0
            by_class.append((paths[in_class].T * weight[in_class]) @ chunk[in_class].flatten(1))
        joint = torch.stack(by_class, 2).double().unflatten(1, chunk.shape[1:])  # (paths, attributes, sets, classes)
        if_independent = joint.sum(3, keepdim=True) * class_mass.sum(0) / class_mass.sum()
        terms = torch.where(joint > 0, joint * (joint / if_independent).log2(), 0.0)
        information.append(terms.sum((0, 2, 3)))
    return torch.cat(information)


def path_memberships(degrees: Tensor, order: Tensor) -> list[Tensor]:
    """Return the `(samples, paths)` memberships of the root and of each level, which tests an attribute of `order`."""
    levels = [torch.ones_like(degrees[:, 0, :1])]
    for attribute in order:
        children = levels[-1][:, :, None] * degrees[:, attribute, None]  # (samples, paths, sets)
        levels.append(children.flatten(1))
    return levels


def attribute_order(degrees: Tensor, class_mass: Tensor, costs: Tensor, max_depth: int) -> Tensor:
    """Return the attribute of each level: the unused one with the greatest `I / (H · cost)`."""
    entropy_cost = entropy(degrees, class_mass.sum(1)) * costs
    # A constant attribute has no entropy, and would win by dividing by it.
    usable = entropy_cost > 1e-6 * costs * class_mass.sum()
    depth = min(max_depth, max(1, int(usable.sum())))
    order = costs.new_zeros(0, dtype=torch.long)
    while len(order) < depth:
        score = cumulative_information(path_memberships(degrees, order)[-1], degrees, class_mass) / entropy_cost
        score = torch.where(usable, score, -1.0)
        best = score.index_fill(0, order, -2.0).argmax()
        order = torch.cat([order, best[None]])
    return order


class FullTree(NamedTuple):
    """The tree before pruning, with every path of every level. Level 0 is the root.

    Attributes:
        order: The attribute that each level below the root tests.
        frequency: For each level, `(paths,)`: each path's share of the samples.
        confidence: For each level, `(paths, classes)`: each class's share of the path's samples.
    """

    order: Tensor
    frequency: list[Tensor]
    confidence: list[Tensor]

    @property
    def sets(self) -> int:
        """The number of children of each node."""
        return len(self.frequency[1])

    def leaves(self, alpha: Tensor, beta: Tensor) -> list[Tensor]:
        """Prune by each pair of α and β, and return a `(settings, paths)` mask of the leaves for each level.

        The root is never a leaf.
        """
        masks = [torch.zeros_like(alpha, dtype=torch.bool)[:, None]]
        is_inner = ~masks[0]
        for level in range(1, len(self.frequency)):
            reached = is_inner.repeat_interleave(self.sets, 1)
            rare = self.frequency[level] <= alpha[:, None]
            confident = self.confidence[level].amax(1) >= beta[:, None]
            stops = rare | confident
            is_last_level = level == len(self.order)
            masks.append(reached if is_last_level else reached & stops)
            is_inner = reached & ~stops
        return masks

    def limit_leaves(self, leaves: list[Tensor], max_leaves: int) -> list[Tensor]:
        """Undo the splits that add the least information until at most `max_leaves` are left, or only the root's split.

        `leaves` and the result hold a `(paths,)` mask for each level.
        """
        sets = self.sets
        # With the levels end to end, the children of node n are the nodes from n · sets + 1 on.
        is_leaf = torch.cat(leaves)
        confidence = torch.cat(self.confidence)
        purity = torch.cat(self.frequency) * torch.xlogy(confidence, confidence).sum(1)
        n_parents = (len(purity) - 1) // sets
        split_gain = purity[1:].view(-1, sets).sum(1) - purity[:n_parents]
        while is_leaf.sum() > max(max_leaves, sets):
            has_only_leaves = is_leaf[1:].view(-1, sets).all(1)
            node = int(torch.where(has_only_leaves, split_gain, torch.inf).argmin())
            first_child = node * sets + 1
            is_leaf[first_child : first_child + sets] = False
            is_leaf[node] = True
        return list(is_leaf.split([len(mask) for mask in leaves]))

    def predict(self, degrees: Tensor, leaves: list[Tensor]) -> Tensor:
        """Return the `(settings, samples, classes)` confidences of the pruned trees whose masks `leaves` gave."""
        levels = zip(path_memberships(degrees, self.order), leaves, self.confidence, strict=True)
        by_level = []
        for paths, is_leaf, confidence in levels:
            leaf_confidence = is_leaf[:, :, None] * confidence  # (settings, paths, classes)
            by_level.append(torch.einsum("np,gpk->gnk", paths, leaf_confidence))
        return torch.stack(by_level).sum(0)


def full_tree(degrees: Tensor, class_mass: Tensor, order: Tensor) -> FullTree:
    """Grow the unpruned tree whose levels test the attributes in `order`."""
    frequency = []
    confidence = []
    parent_confidence = class_mass.sum(0, keepdim=True) / class_mass.sum()
    for paths in path_memberships(degrees, order):
        mass = paths.T @ class_mass  # (paths, classes)
        total = mass.sum(1, keepdim=True)
        frequency.append(total[:, 0] / class_mass.sum())
        # A path without samples takes the confidences of its parent.
        inherited = parent_confidence.repeat_interleave(len(mass) // len(parent_confidence), 0)
        confidence.append(torch.where(total > 1e-9, mass / total, inherited))
        parent_confidence = confidence[-1]
    return FullTree(order, frequency, confidence)
