"""Principal components of standardised features."""

import torch
from torch import Tensor, nn

from glasswave.errors import GlasswaveError
from glasswave.features.base import Column, Stage
from glasswave.features.stages.scaling import Scaler

MAX_PCA_INPUTS = 20_000


def _principal_axes(z: Tensor) -> tuple[Tensor, Tensor]:
    """Return the eigenvalues of ZᵀZ, the largest first, and its eigenvectors as `(features, axes)`."""
    n_windows, n_features = z.shape
    if n_windows < n_features:
        _, singular_values, transposed_axes = torch.linalg.svd(z, full_matrices=False)
        return singular_values.square(), transposed_axes.T
    variances, axes = torch.linalg.eigh(z.T @ z)
    return variances.flip(-1), axes.flip(-1)


class PCA(Stage):
    """Principal components of standardised features.

        ZᵀZ · v_j = λ_j · v_j,   λ_1 ≥ λ_2 ≥ …       with Z the training fold's standard scores
        output_j  = z · v_j

    Maps `(batch, features)` to `(batch, components)`.

    Args:
        components: The most axes to keep. None is Kaiser's criterion, `λ_j > Σ λ / features`, with one axis at least.

    Attributes:
        scaler: The module that gives the standard scores z.
        axes: `(features, components)`, each v_j with its largest loading positive.

    Source:
        Rabcan and Kvassay, "Electroencephalogram Signals Classification by Ordered Fuzzy Decision Tree".
    """

    def __init__(self, components: int | None) -> None:
        super().__init__()
        self.components = components
        self.scaler = Scaler()
        self.axes = nn.Buffer(torch.empty(0, 0))

    def fit(self, values: Tensor, labels: Tensor, columns: list[Column]) -> None:
        if len(columns) > MAX_PCA_INPUTS:
            raise GlasswaveError(
                f"PCA takes at most {MAX_PCA_INPUTS} features, not {len(columns)}. Use fewer channels."
            )
        self.scaler.fit(values, columns)
        z = self.scaler(values).double()
        variances, axes = _principal_axes(z)
        n_above_average = int((variances > variances.sum() / z.shape[1]).sum())
        n_components = self.components or max(1, n_above_average)
        axes = axes[:, :n_components]
        # An axis has no sign of its own; fix one, so that every solver gives the same components.
        largest_loadings = axes.gather(0, axes.abs().argmax(0, keepdim=True))
        self.assign(axes=(axes * largest_loadings.sign()).float())

    def forward(self, values: Tensor) -> Tensor:
        return self.scaler(values) @ self.axes

    def columns(self, inputs: list[Column]) -> list[Column]:
        channels = tuple(dict.fromkeys(channel for column in inputs for channel in column.channels))
        edges = [edge for column in inputs for edge in column.band_hz or ()]
        band = (min(edges), max(edges)) if edges else None
        columns = []
        for number, axis in enumerate(self.axes.T.tolist(), 1):
            loadings = tuple(zip(inputs, axis, strict=True))
            columns.append(Column(f"component {number}", "component", channels, band, "", loadings=loadings))
        return columns
