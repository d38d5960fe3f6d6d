"""A radial-basis-function network with centres chosen by orthogonal least squares."""

import torch
from torch import Tensor, nn

from glasswave.models.head import one_hot
from glasswave.models.neural.base import NeuralHead, ridge_readout, squared_distances
from glasswave.models.table import FeatureTable
from glasswave.options import Count, NonNegative, Positive, Share

MAX_ROWS = 4000
MAX_CANDIDATES = 800


def orthogonal_least_squares(responses: Tensor, targets: Tensor, max_columns: int, tolerance: float) -> Tensor:
    """Choose columns of `responses` one by one, each to explain the most of what is left of the targets.

    Args:
        responses: `(samples, candidates)`.
        targets: `(samples, outputs)`.
        max_columns: The most columns to choose.
        tolerance: Stop once only this share of the targets' sum of squares is left.

    Returns:
        The indices of the chosen columns, of which there is at least one.
    """
    # A column with less energy left than this is a combination of the chosen ones.
    min_energy = 1e-9 * responses.square().sum(0)
    tolerated_error = tolerance * targets.square().sum()
    responses = responses.clone()
    chosen: list[Tensor] = []
    while len(chosen) < max_columns and (not chosen or targets.square().sum() > tolerated_error):
        energy = torch.linalg.vector_norm(responses, dim=0).square()
        explained = (targets.T @ responses).square().sum(0) / energy
        gain = torch.where(energy > min_energy, explained, 0.0)
        if chosen and not gain.any():
            break
        best = gain.argmax()
        chosen.append(best)

        # Gram–Schmidt: remove the chosen direction from all columns and from the targets.
        direction = responses[:, best] / energy[best].sqrt().clamp_min(1e-30)
        responses.addr_(direction, direction @ responses, alpha=-1)
        targets = targets - direction[:, None] * (direction @ targets)
    return torch.stack(chosen)


def nearest_neighbour_width(centres: Tensor) -> Tensor:
    """Return the mean distance from a centre to the nearest other centre, or √features for a single centre."""
    distances = squared_distances(centres, centres).fill_diagonal_(torch.inf)
    nearest = distances.amin(1).sqrt()
    return nearest.nan_to_num(posinf=centres.shape[1] ** 0.5).mean().clamp_min(1e-2)


class RBF(NeuralHead):
    """Gaussian units under a linear output layer, with centres chosen by orthogonal least squares.

        φ_j    = exp(−‖z − centres[j]‖² / (2σ_j²))
        logits = bias + Σ_j φ_j · weights[j]

    Each centre is the training sample whose unit explains the most of what the earlier ones left. The weights start
    from ridge regression, and then everything is tuned. Maps `(batch, features)` to `(batch, classes)` probabilities.

    Args:
        n_classes: The number of classes.
        max_centres: The most units.
        tolerance: No more centres are added once only this share of the targets' variance is left.
        overlap: The first σ, in mean distances between neighbouring centres.
        l2: The penalty on the squared weights.

    Attributes:
        centres, log_width: `(units, features)`, and `(units,)` for log σ.
        weights, bias: `(units, classes)` and `(classes,)`.
        importance: `(features,)`, each feature's share of the output's sensitivity.

    Source:
        Revett, Szczuka, Jahankhani and Kodogiannis, "Attribute Selection for EEG Signal Classification Using Rough
        Sets and Neural Networks".
    """

    def __init__(
        self, n_classes: int, *, max_centres: Count, tolerance: Share, overlap: Positive, l2: NonNegative
    ) -> None:
        super().__init__(n_classes)
        self.max_centres = max_centres
        self.tolerance = tolerance
        self.overlap = overlap
        self.l2 = l2
        self.centres = nn.Parameter(torch.empty(0, 0))
        self.log_width = nn.Parameter(torch.empty(0))
        self.weights = nn.Parameter(torch.empty(0, n_classes))
        self.bias = nn.Parameter(torch.zeros(n_classes))

    def build(self, table: FeatureTable) -> None:
        """Choose the centres, give them one common width, and fit the output layer by ridge regression."""
        table = table.thinned(MAX_ROWS)
        z = self.scaler(table.samples.x)
        centres = self._choose_centres(table, z)
        width = self.overlap * nearest_neighbour_width(centres)
        self.assign(centres=centres, log_width=width.log().expand(len(centres)))
        solution = ridge_readout(self._responses(z), table.samples, self.n_classes)
        self.assign(weights=solution[:-1], bias=solution[-1])

    def _choose_centres(self, table: FeatureTable, z: Tensor) -> Tensor:
        """Return the `(units, features)` rows of `z` that orthogonal least squares picks as centres."""
        sqrt_weight = table.samples.weight.sqrt()[:, None].double()
        targets = (one_hot(table.samples.y, self.n_classes) - 1 / self.n_classes) * sqrt_weight
        candidates = z[table.sample(MAX_CANDIDATES)]
        # The centres are not known yet, so the search takes the width of as many random ones.
        width = self.overlap * nearest_neighbour_width(z[table.sample(self.max_centres)])
        responses = (squared_distances(z, candidates) / (-2 * width**2)).exp() * sqrt_weight  # (samples, candidates)
        return candidates[orthogonal_least_squares(responses, targets, self.max_centres, self.tolerance)]

    def _responses(self, z: Tensor) -> Tensor:
        """Return each Gaussian unit's response, as `(batch, units)`."""
        exponent = squared_distances(z, self.centres) * (-0.5 * (-2 * self.log_width).exp())
        return exponent.clamp_min(-40.0).exp()

    def scores(self, z: Tensor) -> Tensor:
        return self._responses(z) @ self.weights + self.bias

    def penalty(self) -> Tensor:
        return self.l2 * self.weights.square().sum()
