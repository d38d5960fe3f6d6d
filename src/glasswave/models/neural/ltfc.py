"""A local-transfer-function classifier that inserts and removes units as it trains. The update rules are our own."""

import torch
from torch import Tensor, nn

from glasswave.models.head import one_hot
from glasswave.models.neural.base import NeuralHead
from glasswave.models.table import FeatureTable, Samples
from glasswave.options import Count, NonNegative
from glasswave.tensors.precision import exact_product

REVIEW_ROWS = 4000
# A unit stays if the loss would rise by more than this without it.
USEFUL = 1e-3


class LTFC(NeuralHead):
    """Gaussian units with a width for every input, each of which votes for one class.

        φ_j  = exp(−Σ_i ((z_i − centres[j, i]) / width[j, i])² / √features)
        p[k] = Σ_j votes[j, k] · φ_j / Σ_j φ_j

    Gradient steps move the centres and change the widths. Between epochs, the units that the loss does not miss go, and
    each class gets a new one at its most central misclassified sample.
    Maps `(batch, features)` to `(batch, classes)` probabilities.

    Args:
        n_classes: The number of classes.
        rounds: The most epochs after which units come and go.
        max_units: The most units, though every class gets one.
        l2: The penalty on the mean squared log width.

    Attributes:
        centres, log_widths: `(units, features)` each.
        votes: `(units, classes)`, one-hot.
        importance: `(features,)`, each feature's share of the output's sensitivity.

    Source:
        Revett, Szczuka, Jahankhani and Kodogiannis, "Attribute Selection for EEG Signal Classification Using Rough
        Sets and Neural Networks". It only outlines LTF-C, so the update rules are the project's own.
    """

    def __init__(self, n_classes: int, *, rounds: Count, max_units: Count, l2: NonNegative) -> None:
        super().__init__(n_classes)
        self.rounds, self.max_units, self.l2 = rounds, max_units, l2
        self.centres = nn.Parameter(torch.empty(0, 0))
        self.log_widths = nn.Parameter(torch.empty(0, 0))
        self.votes = nn.Buffer(torch.empty(0, n_classes))
        self.round = nn.Buffer(torch.tensor(0))

    def build(self, table: FeatureTable) -> None:
        """The empty network gets every sample wrong, so each class gets a first unit."""
        samples = table.thinned(REVIEW_ROWS).samples
        z = self.scaler(samples.x)
        self.assign(centres=z[:0], log_widths=z[:0])
        self._insert(z, samples, torch.ones_like(samples.y, dtype=torch.bool))
        self.growing.fill_(True)

    def _log_responses(self, z: Tensor) -> Tensor:
        # Dividing by √inputs lets widths start at 1 however many inputs there are.
        precision = (-2 * self.log_widths).exp() / z.shape[1] ** 0.5
        pulled = self.centres * precision
        return exact_product(2 * z, pulled.T) - exact_product(z.square(), precision.T) - (self.centres * pulled).sum(1)

    def scores(self, z: Tensor) -> Tensor:
        return (self._log_responses(z)[:, :, None] - 1e9 * (1 - self.votes)).logsumexp(1)

    def _insert(self, z: Tensor, samples: Samples, wrong: Tensor) -> None:
        """For each class, a unit at the most central of its misclassified samples."""
        members = one_hot(samples.y, self.n_classes) * wrong[:, None]
        needy = members.sum(0).nonzero()[:, 0]
        members = members[:, needy[: max(self.max_units, self.n_classes) - len(self.centres)]]
        middles = members.T @ z / members.sum(0)[:, None]
        seeds = torch.where(members > 0, torch.cdist(z, middles), torch.inf).argmin(0)
        usual = self.log_widths.mean(0) if len(self.centres) else torch.zeros_like(z[0])
        self.assign(
            centres=torch.cat([self.centres, z[seeds]]),
            log_widths=torch.cat([self.log_widths, usual.expand(len(seeds), -1)]),
            votes=torch.cat([self.votes, one_hot(samples.y[seeds], self.n_classes)]),
        )

    def _remove_useless(self, z: Tensor, samples: Samples) -> None:
        while (spare := self.votes @ self.votes.sum(0) > 1).any():
            shares = self._log_responses(z).double().softmax(1)
            own = shares * self.votes.T[samples.y]
            right = own.sum(1, keepdim=True)
            without = (right - own).clamp_min(1e-12) / (1 - shares).clamp_min(1e-12)
            rise = samples.weight.double() @ (right.clamp_min(1e-12) / without).log() / len(z)
            least, unit = torch.where(spare, rise, torch.inf).min(0)
            if least > USEFUL:
                return
            stays = torch.arange(len(self.votes), device=z.device) != unit
            self.assign(centres=self.centres[stays], log_widths=self.log_widths[stays], votes=self.votes[stays])

    def grow(self, table: FeatureTable) -> dict[str, float]:
        samples = table.thinned(REVIEW_ROWS).samples
        z = self.scaler(samples.x)
        self._remove_useless(z, samples)
        wrong = self.scores(z).argmax(1) != samples.y
        self.round.add_(1)
        if wrong.any() and self.round < self.rounds:
            self._insert(z, samples, wrong)
        else:
            self.growing.fill_(False)
        return {"ltfc/units": len(self.centres)}

    def penalty(self) -> Tensor:
        return self.l2 * self.log_widths.square().mean()
