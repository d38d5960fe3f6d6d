"""A local-transfer-function classifier that inserts and removes units as it trains. The update rules are our own."""

import torch
from torch import Tensor, nn

from glasswave.models.head import one_hot
from glasswave.models.neural.base import NeuralHead
from glasswave.models.table import FeatureTable, Samples
from glasswave.options import Count, NonNegative
from glasswave.tensors.precision import exact_product

GROWTH_ROWS = 4000
# A unit stays if the loss would rise by more than this without it.
MIN_LOSS_RISE = 1e-3


class LTFC(NeuralHead):
    """Gaussian units with a width for every input, each of which votes for one class.

        φ_j  = exp(−Σ_i ((z_i − centres[j, i]) / width[j, i])² / √features)
        p[k] = Σ_j votes[j, k] · φ_j / Σ_j φ_j

    Gradient steps move the centres and change the widths. Between epochs, units that hardly lower the loss are removed,
    and each class gets a new unit at its most central misclassified sample.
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
        self.rounds = rounds
        self.max_units = max_units
        self.l2 = l2
        self.centres = nn.Parameter(torch.empty(0, 0))
        self.log_widths = nn.Parameter(torch.empty(0, 0))
        self.votes = nn.Buffer(torch.empty(0, n_classes))
        self.round = nn.Buffer(torch.tensor(0))

    def build(self, table: FeatureTable) -> None:
        """Give each class its first unit. The empty network counts as wrong on every sample."""
        samples = table.thinned(GROWTH_ROWS).samples
        z = self.scaler(samples.x)
        self.assign(centres=z[:0], log_widths=z[:0])
        self._insert(z, samples, torch.ones_like(samples.y, dtype=torch.bool))
        self.growing.fill_(True)

    def _log_responses(self, z: Tensor) -> Tensor:
        """Return the logarithm of each unit's response, as `(batch, units)`."""
        # Dividing by √inputs lets widths start at 1 however many inputs there are.
        precision = (-2 * self.log_widths).exp() / z.shape[1] ** 0.5  # (units, features)
        # −Σ precision · (z − centre)², multiplied out to avoid a batch × units × features tensor.
        scaled_centres = self.centres * precision
        cross_term = exact_product(2 * z, scaled_centres.T)
        input_term = exact_product(z.square(), precision.T)
        return cross_term - input_term - (self.centres * scaled_centres).sum(1)

    def scores(self, z: Tensor) -> Tensor:
        # (batch, units, classes), with each unit masked out for the classes that it does not vote for
        log_votes = self._log_responses(z)[:, :, None] - 1e9 * (1 - self.votes)
        return log_votes.logsumexp(1)

    def _insert(self, z: Tensor, samples: Samples, wrong: Tensor) -> None:
        """Add a unit for each class, at the most central of its samples that are marked as `wrong`."""
        missed = one_hot(samples.y, self.n_classes) * wrong[:, None]  # (samples, classes)
        classes_with_errors = missed.sum(0).nonzero()[:, 0]
        n_free_units = max(self.max_units, self.n_classes) - len(self.centres)
        missed = missed[:, classes_with_errors[:n_free_units]]  # (samples, new units)
        centroids = missed.T @ z / missed.sum(0)[:, None]
        seeds = torch.where(missed > 0, torch.cdist(z, centroids), torch.inf).argmin(0)
        mean_log_width = self.log_widths.mean(0) if len(self.centres) else torch.zeros_like(z[0])
        self.assign(
            centres=torch.cat([self.centres, z[seeds]]),
            log_widths=torch.cat([self.log_widths, mean_log_width.expand(len(seeds), -1)]),
            votes=torch.cat([self.votes, one_hot(samples.y[seeds], self.n_classes)]),
        )

    def _remove_useless(self, z: Tensor, samples: Samples) -> None:
        """Remove units one at a time while the loss hardly rises. Each class keeps at least one."""
        while True:
            units_in_same_class = self.votes @ self.votes.sum(0)
            removable = units_in_same_class > 1
            if not removable.any():
                return
            least_rise, unit = torch.where(removable, self._loss_rise_without(z, samples), torch.inf).min(0)
            if least_rise > MIN_LOSS_RISE:
                return
            keep = torch.arange(len(self.votes), device=z.device) != unit
            self.assign(centres=self.centres[keep], log_widths=self.log_widths[keep], votes=self.votes[keep])

    def _loss_rise_without(self, z: Tensor, samples: Samples) -> Tensor:
        """Return, for each unit, how much the cross-entropy would rise without that unit."""
        shares = self._log_responses(z).double().softmax(1)  # (samples, units)
        true_class_shares = shares * self.votes.T[samples.y]
        probability = true_class_shares.sum(1, keepdim=True)
        probability_without = (probability - true_class_shares).clamp_min(1e-12) / (1 - shares).clamp_min(1e-12)
        log_ratio = (probability.clamp_min(1e-12) / probability_without).log()
        return samples.weight.double() @ log_ratio / len(z)

    def grow(self, table: FeatureTable) -> dict[str, float]:
        """Remove useless units and add new ones, until no sample is misclassified or the rounds are used up."""
        samples = table.thinned(GROWTH_ROWS).samples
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
