"""Rabcan and Kvassay, "Electroencephalogram Signals Classification by Ordered Fuzzy Decision Tree"."""

import math
from typing import Annotated, Literal

import torch
from pydantic import Field
from torch import Tensor, nn
from torch.nn import functional

from glasswave.errors import GlasswaveError, listing
from glasswave.features.base import Column
from glasswave.models.head import Description, Head, Size, one_hot
from glasswave.models.ofdt.fuzzification import Fuzzifier, cluster_centres, kept_apart, memberships
from glasswave.models.ofdt.induction import FullTree, attribute_order, full_tree, path_memberships
from glasswave.models.ofdt.reading import read_tree
from glasswave.models.table import FeatureTable, Samples
from glasswave.options import Count, Positive, Share
from glasswave.tensors.precision import exact_product

INDUCTION_ROWS = 8000
MAX_PATHS = 5000
LEAVES_A_CLASS = 20
ALPHAS = (0.3, 0.2, 0.12, 0.08, 0.05, 0.035, 0.02, 0.01)
BETAS = (0.7, 0.8, 0.9, 0.95, 0.99)
# What a leaf must gain in squared error, when α and β are searched.
LEAF_PRICE = 1e-4
ROUNDING = 1e-6
_TERMS = {
    2: ["low", "high"],
    3: ["low", "medium", "high"],
    4: ["very low", "low", "high", "very high"],
    5: ["very low", "low", "medium", "high", "very high"],
}


class OFDT(Head):
    """An ordered fuzzy decision tree: all nodes of a level test one attribute.

        H(A)          = Σ_v M(A_v) · log2(N / M(A_v))
        I(B; A_1…A_q) = Σ_U Σ_k M(U×B_k) · log2(N · M(U×B_k) / (M(U) · M(B_k)))
        p[k]          = Σ_U μ_U(z) · confidence[U, k]        over the leaves U

    M sums memberships over the N samples, A_v is a fuzzy set of attribute A, B_k a class, and μ_U the product of the
    memberships along path U. Each level tests the unused attribute with the greatest `I / (H · cost)`.
    Maps `(batch, features)` to `(batch, classes)` probabilities.

    Args:
        n_classes: The number of classes.
        sets: Fuzzy sets for each attribute: triangles between k-means centres, flat past the outer ones.
        alpha: A node with `M(U) / N ≤ alpha` is a leaf. None searches it inside the training fold.
        beta: A node with `max_k M(U×B_k) / M(U) ≥ beta` is a leaf. None searches it too.
        max_depth: The most levels.
        max_leaves: A larger tree loses its least informative splits. None is 20 for each class.
        costs: Costs by channel, measure or feature name. All that apply to a feature multiply; the default is 1.
        criterion: What the search for alpha and beta goes by: `squared_error` with a price for each leaf, or
            `accuracy`, where the smaller of equal trees wins.

    Attributes:
        order, fuzzifier: The feature of each level, and its sets' centres.
        paths: `(leaves, levels)`, the set taken at each level.
        leaf_logits: `(leaves, classes)`, whose softmax is the confidence.
        thresholds: The alpha and beta that were used.

    Source:
        Rabcan and Kvassay, "Electroencephalogram Signals Classification by Ordered Fuzzy Decision Tree".
        H and I are reconstructed from its text.
    """

    def __init__(
        self,
        n_classes: int,
        *,
        sets: Annotated[int, Field(ge=2, le=5)],
        alpha: Share | None,
        beta: Share | None,
        max_depth: Count,
        max_leaves: Count | None,
        costs: dict[str, Positive] | None,
        criterion: Literal["squared_error", "accuracy"] = "squared_error",
    ) -> None:
        super().__init__(n_classes)
        if sets**max_depth > MAX_PATHS:
            raise GlasswaveError(f"model.sets to the power of model.max_depth must not exceed {MAX_PATHS}. Lower one.")
        self.sets, self.max_depth, self.max_leaves = sets, max_depth, max_leaves or LEAVES_A_CLASS * n_classes
        self.alphas, self.betas = ALPHAS if alpha is None else (alpha,), BETAS if beta is None else (beta,)
        self.costs, self.by_accuracy = list((costs or {}).items()), criterion == "accuracy"
        self.fuzzifier = Fuzzifier()
        self.order = nn.Buffer(torch.empty(0, dtype=torch.long))
        # (leaves, levels): the set taken at each level, or `sets` below the leaf.
        self.paths = nn.Buffer(torch.empty(0, 0, dtype=torch.long))
        self.thresholds = nn.Buffer(torch.zeros(2))
        # By level and path, as in FullTree: the frequency, then the confidences.
        self.node_figures = nn.Buffer(torch.empty(0, 1 + n_classes))
        self.leaf_logits = nn.Parameter(torch.empty(0, n_classes))

    def _costs(self, columns: list[Column]) -> list[float]:
        """A key is a feature's name, its measure or one of its channels; the costs of all that apply multiply."""
        keys = [{column.name, column.measure, *column.channels} for column in columns]
        if unknown := [key for key, _ in self.costs if not any(key in own for own in keys)]:
            raise GlasswaveError(f"model.costs: {listing(unknown)} is no channel, measure or feature name.")
        return [math.prod((cost for key, cost in self.costs if key in own), start=1.0) for own in keys]

    def _class_mass(self, samples: Samples) -> Tensor:
        return one_hot(samples.y, self.n_classes) * samples.weight[:, None]

    def build(self, table: FeatureTable) -> None:
        table = table.thinned(INDUCTION_ROWS)
        z, classes = self.scaler(table.samples.x), self._class_mass(table.samples)
        centres = cluster_centres(z, self.sets)
        degrees, costs = memberships(z, centres), z.new_tensor(self._costs(table.columns))
        tree = full_tree(degrees, classes, attribute_order(degrees, classes, costs, self.max_depth))
        grid = torch.cartesian_prod(z.new_tensor(self.alphas), z.new_tensor(self.betas))
        leaves = tree.leaves(*grid.T)
        best = self._search(table, degrees, tree.order, grid, torch.cat(leaves, 1).sum(1)) if len(grid) > 1 else 0
        self._plant(tree, tree.cut_back([mask[best] for mask in leaves], self.max_leaves), centres)
        self.assign(thresholds=grid[best])

    def _search(self, table: FeatureTable, degrees: Tensor, order: Tensor, grid: Tensor, sizes: Tensor) -> int:
        """The α and β whose tree does best on unseen groups of the training fold."""
        halves, errors = table.split(0.5), (0.0 if self.by_accuracy else LEAF_PRICE) * sizes
        for fit, held_out in (halves, halves[::-1]):
            tree, samples = (
                full_tree(degrees[fit], self._class_mass(table.samples)[fit], order),
                table.samples.take(held_out),
            )
            misses = self._misses(tree.predict(degrees[held_out], tree.leaves(*grid.T)), samples.y)
            errors = errors + misses @ samples.weight / len(degrees)
        if self.by_accuracy:
            return int(torch.where(errors <= errors.min() + ROUNDING, sizes, sizes.max() + 1).argmin())
        return int(errors.argmin())

    def _misses(self, confidence: Tensor, labels: Tensor) -> Tensor:
        """`(settings, samples)`: the error of each tree on each sample."""
        if self.by_accuracy:
            return (confidence.argmax(2) != labels).float()
        return (confidence - one_hot(labels, self.n_classes)).square().sum(2)

    def _plant(self, tree: FullTree, leaves: list[Tensor], centres: Tensor) -> None:
        depth = max(level for level, mask in enumerate(leaves) if mask.any())
        paths = []
        for level, mask in enumerate(leaves[: depth + 1]):
            powers = self.sets ** torch.arange(level - 1, -1, -1, device=mask.device)
            paths.append(functional.pad(mask.nonzero() // powers % self.sets, [0, depth - level], value=self.sets))
        confidence = torch.cat([level[mask] for level, mask in zip(tree.confidence, leaves, strict=True)])
        self.assign(order=tree.order[:depth], paths=torch.cat(paths), leaf_logits=(confidence + 1e-3).log())
        self.fuzzifier.assign(centres=centres[self.order])

    def _degrees(self, x: Tensor) -> Tensor:
        return self.fuzzifier(self.scaler.pick(x, self.order))

    def activations(self, x: Tensor) -> Tensor:
        degrees = functional.pad(self._degrees(x), [0, 1], value=1.0)
        membership = degrees[:, 0].index_select(1, self.paths[:, 0])
        for level in range(1, self.paths.shape[1]):
            membership = membership * degrees[:, level].index_select(1, self.paths[:, level])
        return membership

    def logits(self, x: Tensor) -> Tensor:
        return exact_product(self.activations(x), self.leaf_logits.softmax(1)).clamp_min(1e-12).log()

    def project(self) -> None:
        self.fuzzifier.centres.copy_(kept_apart(self.fuzzifier.centres))

    def finish(self, table: FeatureTable) -> None:
        samples = table.thinned(INDUCTION_ROWS).samples
        degrees, levels = self._degrees(samples.x), torch.arange(len(self.order), device=samples.x.device)
        frequency = torch.cat([paths.mean(0) for paths in path_memberships(degrees, levels)])
        confidence = torch.cat(full_tree(degrees, self._class_mass(samples), levels).confidence)
        self.assign(node_figures=torch.cat([frequency[:, None], confidence], 1))

    def _node(self, path: list[int]) -> Description:
        number = 0
        for value in path:
            number = number * self.sets + value + 1
        frequency, *confidence = self.node_figures[number].tolist()
        return {"path": path, "frequency": frequency, "confidence": confidence}

    def printed_class(self, x: Tensor) -> Tensor:
        return read_tree(self.describe(), self.paths, x)

    def describe(self) -> Description:
        paths = [[value for value in path if value < self.sets] for path in self.paths.tolist()]
        inner = sorted({tuple(path[:length]) for path in paths for length in range(len(path))})
        tuned = self.leaf_logits.softmax(1).tolist()
        return {
            "kind": "tree",
            "alpha": round(float(self.thresholds[0]), 6),
            "beta": round(float(self.thresholds[1]), 6),
            "levels": [
                {
                    "feature": feature,
                    "scale": self.scaler.scale_name(feature),
                    "centres": [self.scaler.position(feature, centre) for centre in centres],
                    "terms": _TERMS[self.sets],
                }
                for feature, centres in zip(self.order.tolist(), self.fuzzifier.centres.tolist(), strict=True)
            ],
            "leaves": [self._node(path) | {"confidence": shares} for path, shares in zip(paths, tuned, strict=True)],
            "inner_nodes": [self._node(list(path)) for path in inner],
        }

    def size(self) -> Size:
        return Size(len(self.paths), int((self.paths < self.sets).sum()), sum(p.numel() for p in self.parameters()))
