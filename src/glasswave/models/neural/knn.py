"""Nearest neighbours with learned attribute weights. The update rules are our own."""

from dataclasses import replace

import torch
from torch import Tensor, nn

from glasswave.errors import GlasswaveError
from glasswave.models.head import Size, cross_entropy, one_hot
from glasswave.models.neural.base import NeuralHead, squared_distances
from glasswave.models.table import FeatureTable, Samples
from glasswave.options import Count

MAX_SAMPLES = 100_000
QUERIES_PER_STEP = 256
QUERIES_FOR_K = 1024


class KNN(NeuralHead):
    """The k nearest training samples vote, under learned attribute weights.

        d_n² = Σ_i a_i · (z_i − points[n, i])²       with a = softmax(log_weights)
        v[c] = Σ_n votes[n, c] / (d_n² + 10⁻⁴)       over the k nearest samples n
        p[c] ∝ v[c] / Σ v + 10⁻³

    The attribute weights and k are both fitted with the query's own group left out.
    Maps `(batch, features)` to `(batch, classes)` probabilities.

    Args:
        n_classes: The number of classes.
        k: The number of neighbours. None chooses the one that classifies best.
        max_k: The largest k that None may choose.

    Attributes:
        points: `(samples, features)`, the training samples' standard scores.
        votes: `(samples, classes)`, each sample's class weight in the column of its class.
        log_weights: `(features,)`.
        k: The number of neighbours in use.
        importance: `(features,)`, each feature's share of the output's sensitivity.

    Source:
        Revett, Szczuka, Jahankhani and Kodogiannis, "Attribute Selection for EEG Signal Classification Using Rough
        Sets and Neural Networks". It only outlines its k-NN, so the update rules are the project's own.
    """

    def __init__(self, n_classes: int, *, k: Count | None, max_k: Count) -> None:
        super().__init__(n_classes)
        self.fixed_k = k or 0
        self.max_k = k or max_k
        self.log_weights = nn.Parameter(torch.empty(0))
        self.points = nn.Buffer(torch.empty(0, 0))
        self.votes = nn.Buffer(torch.empty(0, n_classes))
        self.groups = nn.Buffer(torch.empty(0, dtype=torch.long))
        self.k = nn.Buffer(torch.tensor(self.max_k))

    def build(self, table: FeatureTable) -> None:
        """Store the training samples, and weight each attribute by the spread of the class means along it."""
        samples = table.samples
        if len(samples.y) > MAX_SAMPLES:
            raise GlasswaveError(
                f"knn holds at most {MAX_SAMPLES} windows, not {len(samples.y)}. Choose another model."
            )
        z = self.scaler(samples.x)
        votes = one_hot(samples.y, self.n_classes) * samples.weight[:, None]
        class_means = votes.T @ z / votes.sum(0)[:, None].clamp_min(1e-9)  # (classes, features)
        separation = class_means.std(0) + 0.05
        self.assign(points=z, votes=votes, groups=samples.group, log_weights=separation.log())

    def _neighbour_votes(self, z: Tensor, group: Tensor | None) -> Tensor:
        """Return the `(batch, neighbours, classes)` votes of the `max_k` nearest samples, the nearest first.

        If the queries' `group` is given, the samples of a query's own group count as very far away.
        """
        scale = self.log_weights.softmax(0).sqrt()
        approximate = squared_distances((z * scale).detach(), self.points * scale.detach())  # (batch, samples)
        if group is not None:
            approximate = approximate + 1e9 * (group[:, None] == self.groups)
        n_neighbours = min(self.max_k, self.points.shape[0])
        nearest = approximate.topk(n_neighbours, largest=False).indices  # (batch, neighbours)
        # Measured again directly: that is exact near zero, and only these pairs need a gradient.
        distances = ((z[:, None] - self.points[nearest]) * scale).square().sum(2)
        return self.votes[nearest] / (distances[:, :, None] + 1e-4)

    def _log_shares(self, votes: Tensor) -> Tensor:
        """Return the logarithm of each class's share of the `(batch, classes)` votes."""
        shares = votes / votes.sum(-1, keepdim=True).clamp_min(1e-30)
        # The small addition keeps the logarithm finite for a class without a neighbour.
        return (shares + 1e-3).log()

    def scores(self, z: Tensor) -> Tensor:
        votes = self._neighbour_votes(z, None)
        within_k = torch.arange(votes.shape[1], device=z.device) < self.k
        return self._log_shares((votes * within_k[:, None]).sum(1))

    def training_scores(self, z: Tensor, group: Tensor) -> Tensor:
        return self._log_shares(self._neighbour_votes(z, group).sum(1))

    def loss(self, batch: Samples) -> Tensor:
        """Return the cross-entropy on the first samples of the batch, each with its own group left out."""
        queries = Samples(*(part[:QUERIES_PER_STEP] for part in batch))
        logits = self.training_scores(self.scaler(queries.x), queries.group)
        return cross_entropy(logits, queries)

    def finish(self, table: FeatureTable) -> None:
        """Choose k, unless it is fixed, and measure the features' importance."""
        if not self.fixed_k:
            samples = table.thinned(QUERIES_FOR_K).samples
            votes = self._neighbour_votes(self.scaler(samples.x), samples.group)
            predicted_by_k = votes.cumsum(1).argmax(2)  # (samples, neighbours)
            correct_by_k = samples.weight @ (predicted_by_k == samples.y[:, None]).float()
            # Among equals the largest k, whose probabilities are the smoothest.
            self.assign(k=len(correct_by_k) - correct_by_k.flip(0).argmax())
        super().finish(table)

    def size(self) -> Size:
        return replace(super().size(), parameters=self.log_weights.numel() + self.points.numel())
