"""`Head`, the base class of all classifiers, with the hooks that training, export and the reports call."""

from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from glasswave.features.stages.scaling import Scaler
from glasswave.models.table import FeatureTable, Samples
from glasswave.tensors.precision import FullPrecision
from glasswave.tensors.resizable import Resizable

# A model, or a part of one, as the plain data that rules.json holds.
Description = dict[str, Any]
# The number of rows in one pass, where a whole table is evaluated.
CHUNK_ROWS = 1024


@dataclass(frozen=True)
class Size:
    """How much of a model there is to read: its numbers of rules, conditions and parameters."""

    rules: int
    conditions: int
    parameters: int


class Head(Resizable, FullPrecision):
    """The base of every model: a classifier on feature values.

        z = scaler(x)
        p = softmax(logits(x))
        training minimises  mean_n(weight_n · −log p_n[y_n]) + penalty()

    Maps x, `(batch, features)` in physical units, to p, `(batch, classes)`. Every head's equations are written in the
    standard scores z of `Scaler`.

    Training calls `build` once, `grow` between epochs for as long as `growing` is set, `project` after every step and
    `finish` at the end. All that a head learns is a parameter or a buffer, so its state dict restores it at any point.
    Autocast reaches `logits` and `loss`, which training calls, but not a call of the head itself.

    Args:
        n_classes: The number of classes.

    Attributes:
        scaler: The features' scales, fitted before `build`.
        growing: Whether the structure is still changing.

    Source:
        The project's own.
    """

    def __init__(self, n_classes: int) -> None:
        super().__init__()
        self.n_classes = n_classes
        # Whether `admissible` can give a sample no class.
        self.abstains = False
        # Whether `admissible` can give a sample several classes.
        self.gives_sets = False
        self.scaler = Scaler()
        self.growing = nn.Buffer(torch.tensor(False))

    def build(self, table: FeatureTable) -> None:
        """Find the model's first structure. The scaler is already fitted."""
        raise NotImplementedError

    def grow(self, table: FeatureTable) -> dict[str, float]:
        """Change the structure by one step, and clear `growing` when done. Return figures for TensorBoard."""
        raise NotImplementedError

    def fit_directly(self, table: FeatureTable) -> None:
        """Solve for the weights that `build` leaves to gradient steps. Called after `build` if none will follow."""

    def project(self) -> None:
        """Bring the parameters back into their allowed range after a gradient step."""

    def finish(self, table: FeatureTable) -> None:
        """Put the model in its final form, and count what its description shows. `table` holds no augmented copies."""

    def logits(self, x: Tensor) -> Tensor:
        """Return `(batch, classes)` logits for `(batch, features)` values in physical units."""
        raise NotImplementedError

    def forward(self, x: Tensor) -> Tensor:
        """Return `(batch, classes)` probabilities for `(batch, features)` values in physical units."""
        return self.logits(x).softmax(1)

    def admissible(self, x: Tensor) -> Tensor:
        """Return a `(batch, classes)` mask of the classes that the model gives as its answer; by default the best."""
        return self.winner(self.forward(x))

    def winner(self, scores: Tensor) -> Tensor:
        """Return a `(batch, classes)` mask of the class with the highest score in each row."""
        return scores.argmax(1, keepdim=True) == torch.arange(self.n_classes, device=scores.device)

    def loss(self, batch: Samples) -> Tensor:
        """Return the training loss on a batch, without the `penalty`."""
        return cross_entropy(self.logits(batch.x), batch)

    def class_degrees(self, x: Tensor) -> Tensor | None:
        """Return the `(batch, classes)` outputs that a squared error compares with the one-hot labels.

        None means that the squared error is taken on the probabilities.
        """
        return None

    def penalty(self) -> Tensor:
        """Return the regularisation term that training adds to the loss."""
        return self.scaler.mean.new_zeros(())

    def activations(self, x: Tensor) -> Tensor:
        """Return how strongly each described rule fires, or the value of each polynomial, as `(batch, rules)`."""
        return x[:, :0]

    def printed_class(self, x: Tensor) -> Tensor | None:
        """Return the `(batch,)` classes that a reader gets from the printed rules, with −1 for no answer.

        This can differ from the model's own answer where the rules are soft. Other models return None.
        """
        return None

    def features_read(self) -> Tensor | None:
        """Return the indices of the features that the output depends on, so that `predict` can skip all others.

        None means that any feature may matter.
        """
        return None

    def describe(self) -> Description:
        """Return the model as data, in physical units. Features and classes appear by their numbers."""
        raise NotImplementedError

    def size(self) -> Size:
        """Return the model's numbers of rules, conditions and parameters."""
        raise NotImplementedError

    def validation_score(self) -> float | None:
        """Return the balanced accuracy on held-out groups of the training fold, if the head measures that itself."""
        return None

    def validation_curve(self) -> list[float]:
        """Return the `validation_score` for each number of lines from 0 on, if the head chooses its size by that."""
        return []

    def adaptable(self) -> list[nn.Parameter]:
        """Return the parameters that new samples may change while the structure stays; none if it cannot adapt."""
        return []

    def contradicted(self, x: Tensor, labels: Tensor) -> Tensor:
        """Return a mask of the samples that no change of the `adaptable` parameters is likely to fit."""
        raise NotImplementedError


def cross_entropy(logits: Tensor, samples: Samples) -> Tensor:
    """Return the weighted mean cross-entropy of `(batch, classes)` logits."""
    losses = functional.cross_entropy(logits, samples.y, reduction="none")
    return (losses * samples.weight).mean()


def squared_error(degrees: Tensor, samples: Samples) -> Tensor:
    """Return half the weighted mean squared distance of `(batch, classes)` outputs from the one-hot labels."""
    errors = degrees - one_hot(samples.y, degrees.shape[1])
    return (errors.square().sum(1) * samples.weight).mean() / 2


def with_reference_class(outputs: Tensor) -> Tensor:
    """Return `(batch, classes)` logits. A single output, as the papers use for two classes, gets a 0 put before it."""
    if outputs.shape[1] == 1:
        return torch.cat([torch.zeros_like(outputs), outputs], 1)
    return outputs


def one_hot(labels: Tensor, classes: int) -> Tensor:
    """Return `(batch,)` class numbers as a `(batch, classes)` float matrix of zeros and ones."""
    return (labels[:, None] == torch.arange(classes, device=labels.device)).float()
