"""What training, export and the reports know about a model."""

from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from glasswave.features.stages.scaling import Scaler
from glasswave.models.table import FeatureTable, Samples
from glasswave.tensors.precision import FullPrecision
from glasswave.tensors.resizable import Resizable

Description = dict[str, Any]
# Rows in one pass where a whole table is evaluated.
CHUNK_ROWS = 1024


@dataclass(frozen=True)
class Size:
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
        # Whether `admissible` can be empty, and whether it can hold several classes.
        self.abstains = False
        self.gives_sets = False
        self.scaler = Scaler()
        self.growing = nn.Buffer(torch.tensor(False))

    def build(self, table: FeatureTable) -> None:
        """Find the first structure. The scaler is already fitted."""
        raise NotImplementedError

    def grow(self, table: FeatureTable) -> dict[str, float]:
        """Change the structure, and clear `growing` when done. Returns figures for TensorBoard."""
        raise NotImplementedError

    def fit_directly(self, table: FeatureTable) -> None:
        """Called after `build` if no gradient step will follow: solve for the weights that `build` leaves to them."""

    def project(self) -> None:
        """Bring the parameters back to where they are allowed."""

    def finish(self, table: FeatureTable) -> None:
        """Tidy up, and take the figures that the description shows. `table` holds no copies."""

    def logits(self, x: Tensor) -> Tensor:
        raise NotImplementedError

    def forward(self, x: Tensor) -> Tensor:
        return self.logits(x).softmax(1)

    def admissible(self, x: Tensor) -> Tensor:
        """`(batch, classes)`: the classes that the model stands by."""
        return self.winner(self.forward(x))

    def winner(self, scores: Tensor) -> Tensor:
        return scores.argmax(1, keepdim=True) == torch.arange(self.n_classes, device=scores.device)

    def loss(self, batch: Samples) -> Tensor:
        return cross_entropy(self.logits(batch.x), batch)

    def class_degrees(self, x: Tensor) -> Tensor | None:
        """`(batch, classes)`: what the squared error compares with the classes, if that is not the probabilities."""
        return None

    def penalty(self) -> Tensor:
        return self.scaler.mean.new_zeros(())

    def activations(self, x: Tensor) -> Tensor:
        """`(batch, rules)`: how strongly each described rule fires, or the value of each polynomial."""
        return x[:, :0]

    def printed_class(self, x: Tensor) -> Tensor | None:
        """`(batch,)`: the class that a reader gets from soft rules as printed, or −1 for no answer. Else None."""
        return None

    def features_read(self) -> Tensor | None:
        """The only features that the output depends on, where they are few: `predict` then computes no others."""
        return None

    def describe(self) -> Description:
        """The model as data, in physical units. Features and classes appear by their numbers."""
        raise NotImplementedError

    def size(self) -> Size:
        raise NotImplementedError

    def validation_score(self) -> float | None:
        """The balanced accuracy on held-out groups of the training fold, if the head measures that itself."""
        return None

    def adaptable(self) -> list[nn.Parameter]:
        """The parameters that new samples may change while the structure stays; none if the model cannot do that."""
        return []

    def contradicted(self, x: Tensor, labels: Tensor) -> Tensor:
        """Which samples no change of the adaptable parameters is likely to fit."""
        raise NotImplementedError


def cross_entropy(logits: Tensor, samples: Samples) -> Tensor:
    return (functional.cross_entropy(logits, samples.y, reduction="none") * samples.weight).mean()


def squared_error(degrees: Tensor, samples: Samples) -> Tensor:
    return ((degrees - one_hot(samples.y, degrees.shape[1])).square().sum(1) * samples.weight).mean() / 2


def with_reference_class(outputs: Tensor) -> Tensor:
    """Logits from a model that, like the papers', has a single output for two classes."""
    return torch.cat([torch.zeros_like(outputs), outputs], 1) if outputs.shape[1] == 1 else outputs


def one_hot(labels: Tensor, classes: int) -> Tensor:
    return (labels[:, None] == torch.arange(classes, device=labels.device)).float()
