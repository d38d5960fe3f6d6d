"""The ordered fuzzy decision tree of Rabcan and Kvassay, as a head."""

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
LEAVES_PER_CLASS = 20
# The values that are searched where α or β is not given.
ALPHAS = (0.3, 0.2, 0.12, 0.08, 0.05, 0.035, 0.02, 0.01)
BETAS = (0.7, 0.8, 0.9, 0.95, 0.99)
# What a leaf must gain in squared error, when α and β are searched.
LEAF_PENALTY = 1e-4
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
        criterion: What the search for alpha and beta goes by: `squared_error` with a penalty for each leaf, or
            `accuracy`, where the smaller of equal trees wins.

    Attributes:
        order, fuzzifier: The feature of each level, and its sets' centres.
        paths: `(leaves, levels)`, the set taken at each level.
        leaf_logits: `(leaves, classes)`, whose softmax is the confidence.
        node_figures: `(nodes, 1 + classes)`, the frequency and confidences of every node of the full tree.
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
        self.sets = sets
        self.max_depth = max_depth
        self.max_leaves = max_leaves or LEAVES_PER_CLASS * n_classes
        self.alphas = ALPHAS if alpha is None else (alpha,)
        self.betas = BETAS if beta is None else (beta,)
        self.costs = list((costs or {}).items())
        self.by_accuracy = criterion == "accuracy"
        self.fuzzifier = Fuzzifier()
        self.order = nn.Buffer(torch.empty(0, dtype=torch.long))
        # (leaves, levels): the set taken at each level, or `sets` below the leaf.
        self.paths = nn.Buffer(torch.empty(0, 0, dtype=torch.long))
        self.thresholds = nn.Buffer(torch.zeros(2))
        # By level and path, as in FullTree: the frequency, then the confidences.
        self.node_figures = nn.Buffer(torch.empty(0, 1 + n_classes))
        self.leaf_logits = nn.Parameter(torch.empty(0, n_classes))

    def _feature_costs(self, columns: list[Column]) -> list[float]:
        """Return each feature's cost: the product of the costs given for its name, its measure and its channels."""
        keys_by_feature = [{column.name, column.measure, *column.channels} for column in columns]
        known_keys = set().union(*keys_by_feature)
        unknown = [key for key, _ in self.costs if key not in known_keys]
        if unknown:
            raise GlasswaveError(f"model.costs: {listing(unknown)} is no channel, measure or feature name.")
        feature_costs = []
        for keys in keys_by_feature:
            factors = [cost for key, cost in self.costs if key in keys]
            feature_costs.append(math.prod(factors, start=1.0))
        return feature_costs

    def _class_mass(self, samples: Samples) -> Tensor:
        """Return `(samples, classes)`: each sample's weight in the column of its class."""
        return one_hot(samples.y, self.n_classes) * samples.weight[:, None]

    def build(self, table: FeatureTable) -> None:
        """Make the fuzzy sets, order the attributes, grow the full tree, and prune it."""
        table = table.thinned(INDUCTION_ROWS)
        z = self.scaler(table.samples.x)
        centres = cluster_centres(z, self.sets)
        degrees = memberships(z, centres)  # (samples, attributes, sets)

        class_mass = self._class_mass(table.samples)
        costs = z.new_tensor(self._feature_costs(table.columns))
        order = attribute_order(degrees, class_mass, costs, self.max_depth)
        tree = full_tree(degrees, class_mass, order)

        grid = torch.cartesian_prod(z.new_tensor(self.alphas), z.new_tensor(self.betas))  # (settings, 2)
        leaves_by_setting = tree.leaves(*grid.T)
        best = 0
        if len(grid) > 1:
            n_leaves = torch.cat(leaves_by_setting, 1).sum(1)
            best = self._search(table, degrees, order, grid, n_leaves)
        leaves = tree.limit_leaves([mask[best] for mask in leaves_by_setting], self.max_leaves)
        self._store_tree(tree, leaves, centres)
        self.assign(thresholds=grid[best])

    def _search(self, table: FeatureTable, degrees: Tensor, order: Tensor, grid: Tensor, n_leaves: Tensor) -> int:
        """Return the row of `grid` whose α and β do best in a two-fold cross-validation within the training fold."""
        halves = table.split(0.5)
        leaf_penalty = 0.0 if self.by_accuracy else LEAF_PENALTY
        errors = leaf_penalty * n_leaves  # (settings,)
        for fit_rows, held_out_rows in (halves, halves[::-1]):
            tree = full_tree(degrees[fit_rows], self._class_mass(table.samples)[fit_rows], order)
            held_out = table.samples.take(held_out_rows)
            confidence = tree.predict(degrees[held_out_rows], tree.leaves(*grid.T))
            errors = errors + self._sample_errors(confidence, held_out.y) @ held_out.weight / len(degrees)
        if self.by_accuracy:
            is_best = errors <= errors.min() + ROUNDING
            return int(torch.where(is_best, n_leaves, n_leaves.max() + 1).argmin())
        return int(errors.argmin())

    def _sample_errors(self, confidence: Tensor, labels: Tensor) -> Tensor:
        """Return the `(settings, samples)` errors of `(settings, samples, classes)` confidences."""
        if self.by_accuracy:
            return (confidence.argmax(2) != labels).float()
        return (confidence - one_hot(labels, self.n_classes)).square().sum(2)

    def _store_tree(self, tree: FullTree, leaves: list[Tensor], centres: Tensor) -> None:
        """Store the pruned tree in the buffers and parameters. `leaves` holds a `(paths,)` mask for each level."""
        depth = max(level for level, mask in enumerate(leaves) if mask.any())
        paths = []
        for level, mask in enumerate(leaves[: depth + 1]):
            # The digits of a path's number, to the base `sets`, are the sets that it takes.
            place_values = self.sets ** torch.arange(level - 1, -1, -1, device=mask.device)
            digits = mask.nonzero() // place_values % self.sets  # (leaves, level)
            paths.append(functional.pad(digits, [0, depth - level], value=self.sets))
        confidence = torch.cat([level[mask] for level, mask in zip(tree.confidence, leaves, strict=True)])
        self.assign(order=tree.order[:depth], paths=torch.cat(paths), leaf_logits=(confidence + 1e-3).log())
        self.fuzzifier.assign(centres=centres[self.order])

    def _degrees(self, x: Tensor) -> Tensor:
        """Return the `(batch, levels, sets)` membership degrees of the features that the tree tests."""
        return self.fuzzifier(self.scaler.pick(x, self.order))

    def activations(self, x: Tensor) -> Tensor:
        """Return the `(batch, leaves)` memberships: the product of the degrees along each leaf's path."""
        # One more set, which always holds, stands for the levels below a leaf.
        degrees = functional.pad(self._degrees(x), [0, 1], value=1.0)
        membership = degrees[:, 0].index_select(1, self.paths[:, 0])
        for level in range(1, self.paths.shape[1]):
            membership = membership * degrees[:, level].index_select(1, self.paths[:, level])
        return membership

    def logits(self, x: Tensor) -> Tensor:
        probabilities = exact_product(self.activations(x), self.leaf_logits.softmax(1))
        return probabilities.clamp_min(1e-12).log()

    def project(self) -> None:
        self.fuzzifier.centres.copy_(kept_apart(self.fuzzifier.centres))

    def finish(self, table: FeatureTable) -> None:
        """Measure the frequency and the confidences of every node again, with the tuned fuzzy sets."""
        samples = table.thinned(INDUCTION_ROWS).samples
        degrees = self._degrees(samples.x)
        levels = torch.arange(len(self.order), device=samples.x.device)
        frequency = torch.cat([paths.mean(0) for paths in path_memberships(degrees, levels)])
        confidence = torch.cat(full_tree(degrees, self._class_mass(samples), levels).confidence)
        self.assign(node_figures=torch.cat([frequency[:, None], confidence], 1))

    def printed_class(self, x: Tensor) -> Tensor:
        return read_tree(self.describe(), self.paths, x)

    def describe(self) -> Description:
        levels = zip(self.order.tolist(), self.fuzzifier.centres.tolist(), strict=True)
        leaves = []
        inner_paths: set[tuple[int, ...]] = set()
        for padded_path, confidence in zip(self.paths.tolist(), self.leaf_logits.softmax(1).tolist(), strict=True):
            path = [fuzzy_set for fuzzy_set in padded_path if fuzzy_set < self.sets]
            # A leaf shows its tuned confidences, not the measured ones.
            leaves.append(self._describe_node(path) | {"confidence": confidence})
            inner_paths.update(tuple(path[:length]) for length in range(len(path)))
        return {
            "kind": "tree",
            "alpha": round(float(self.thresholds[0]), 6),
            "beta": round(float(self.thresholds[1]), 6),
            "levels": [self._describe_level(feature, centres) for feature, centres in levels],
            "leaves": leaves,
            "inner_nodes": [self._describe_node(list(path)) for path in sorted(inner_paths)],
        }

    def _describe_level(self, feature: int, centres: list[float]) -> Description:
        """Return a level's entry in rules.json, with the centres in the feature's own unit."""
        return {
            "feature": feature,
            "scale": self.scaler.scale_name(feature),
            "centres": [self.scaler.position(feature, centre) for centre in centres],
            "terms": _TERMS[self.sets],
        }

    def _describe_node(self, path: list[int]) -> Description:
        """Return the entry in rules.json of the node that `path` leads to."""
        node = 0
        for fuzzy_set in path:
            node = node * self.sets + fuzzy_set + 1
        frequency, *confidence = self.node_figures[node].tolist()
        return {"path": path, "frequency": frequency, "confidence": confidence}

    def size(self) -> Size:
        n_conditions = int((self.paths < self.sets).sum())
        n_parameters = sum(parameter.numel() for parameter in self.parameters())
        return Size(len(self.paths), n_conditions, n_parameters)
