"""The search for the soft rule that best fits the residuals of the rules so far."""

from typing import NamedTuple

import torch
from torch import Tensor

from glasswave.models.head import one_hot
from glasswave.models.soft_rules import Conditions
from glasswave.models.table import Samples

CUTS_PER_FEATURE = 5
# Imagined samples that a rule explains nothing of, as a share of all: they hold back rules on a handful of samples.
PRIOR_SHARE = 0.01
# A new rule's weights are this share of a full Newton step, up to a limit.
STEP_SHARE = 0.7
MAX_FIRST_WEIGHT = 3.0
# The two sides of a cut, as indices.
ABOVE = 0
BELOW = 1


class Proposal(NamedTuple):
    """A rule that the search proposes.

    Attributes:
        conditions: The rule's conditions, as one row.
        unit: `(1, slots)`, the spread within classes of each tested feature.
        weights: `(classes,)`, the rule's first weights.
        mean_firing: The rule's mean firing strength, weighted by the samples' curvature.
        gain: The fall in loss that a Newton step predicts.
    """

    conditions: Conditions
    unit: Tensor
    weights: Tensor
    mean_firing: Tensor
    gain: float


class Candidates:
    """All possible conditions: every feature against each of a few of its quantiles.

    Candidate `feature · CUTS_PER_FEATURE + k` is that feature at its k-th cut.

    Args:
        z: `(samples, features)`, the standard scores.
        samples: The labels and weights of those samples.
        n_classes: The number of classes.
        softness: The width of a cut, in standard deviations within classes.

    Attributes:
        cuts: `(features, CUTS_PER_FEATURE)`, in standard scores.
        unit: `(features,)`, the standard deviation within classes.
        above: `(samples, candidates)`, how true it is that a sample lies above a cut, from 0 to 1.
        above_squared: The squares of `above`.
    """

    def __init__(self, z: Tensor, samples: Samples, n_classes: int, softness: float) -> None:
        self.cuts = _quantile_cuts(z)
        # Not the total spread: one distant class must not blur the cuts between the others.
        self.unit = _spread_within_classes(z, samples, n_classes)
        widths = softness * self.unit[:, None]
        margins = (z[:, :, None] - self.cuts).div_(widths)  # (samples, features, cuts), from here on in place
        self.above = margins.clamp_(-15, 15).sigmoid_().flatten(1)
        self.above_squared = self.above.square()

    def propose(
        self, samples: Samples, probabilities: Tensor, max_conditions: int, l2: float, min_gain_ratio: float
    ) -> Proposal:
        """Return the best next rule, built greedily one condition at a time.

        The gain of a rule with firing f is `½ Σ_k (Σ f·g_k)² / (Σ h·(f − f̄)² + ridge)`, where g are the residuals, h
        their curvature, and the inner sums run over the samples.

        Args:
            samples: The samples that the candidates were made from.
            probabilities: `(samples, classes)`, from the rules so far.
            max_conditions: The most conditions in the rule.
            l2: The penalty on the squared weights.
            min_gain_ratio: The factor by which a further condition must raise the gain.
        """
        n_classes = probabilities.shape[1]
        share = samples.weight / len(samples.y)
        # One curvature for all classes, which is exact for two.
        curvature = (probabilities * (1 - probabilities)).sum(1) * share / (n_classes - 1) + 1e-12  # (samples,)
        residuals = (one_hot(samples.y, n_classes) - probabilities) * share[:, None]  # (samples, classes)
        # What a step of the bias would gain is not the rule's doing.
        residuals = residuals - curvature[:, None] * residuals.sum(0) / curvature.sum()
        # Both sides of a first cut gain the same, and only the conditions that follow tell which is better.
        rules = [
            self._greedy_rule(residuals, curvature, first_side, max_conditions, l2, min_gain_ratio)
            for first_side in (ABOVE, BELOW)
        ]
        return max(rules, key=lambda rule: rule.gain)

    def _greedy_rule(
        self,
        residuals: Tensor,
        curvature: Tensor,
        first_side: int,
        max_conditions: int,
        l2: float,
        min_gain_ratio: float,
    ) -> Proposal:
        """Build a rule whose first condition takes `first_side` of its cut, and whose others take the better side."""
        features = torch.zeros(max_conditions, dtype=torch.long, device=curvature.device)
        signs = curvature.new_zeros(max_conditions)
        cuts = curvature.new_zeros(max_conditions)
        firing = torch.ones_like(curvature)
        weights = residuals.new_zeros(residuals.shape[1])
        deviance_gain = 0.0
        # (sides, features, cuts). A rule tests each side of a feature only once.
        available = torch.ones(2, *self.cuts.shape, dtype=torch.bool, device=curvature.device)

        for slot in range(max_conditions):
            gradient, hessian = self._newton_terms(firing, residuals, curvature, l2)
            gains = gradient.square().sum(1) / hessian * available.flatten(1)  # (sides, candidates)
            best_gain, position = gains.flatten().max(0)
            if slot > 0 and best_gain <= min_gain_ratio * deviance_gain:
                break
            side, candidate = divmod(int(position), gains.shape[1])
            if slot == 0:
                side = first_side

            feature, cut_number = divmod(candidate, CUTS_PER_FEATURE)
            features[slot] = feature
            signs[slot] = 1 if side == ABOVE else -1
            cuts[slot] = self.cuts[feature, cut_number]
            available[side, feature] = False

            above = self.above[:, candidate]
            firing = firing * (above if side == ABOVE else 1 - above)
            deviance_gain = float(best_gain)
            weights = STEP_SHARE * gradient[side, :, candidate] / hessian[side, candidate]

        return Proposal(
            conditions=Conditions(features[None], signs[None], cuts[None]),
            unit=self.unit[features][None],
            weights=weights.clamp(-MAX_FIRST_WEIGHT, MAX_FIRST_WEIGHT),
            mean_firing=curvature @ firing / curvature.sum(),
            gain=deviance_gain / 2,
        )

    def _newton_terms(self, firing: Tensor, residuals: Tensor, curvature: Tensor, l2: float) -> tuple[Tensor, Tensor]:
        """Return the terms of a Newton step for each way to add one condition to a rule with `(samples,)` firing.

        With f the firing of the longer rule, they are the gradient `Σ f·g`, `(sides, classes, candidates)`, and the
        Hessian `Σ h·(f − f̄)² + ridge`, `(sides, candidates)`.
        """
        n_classes = residuals.shape[1]
        # The rows are g·firing for each class, then h·firing, then h·firing².
        summands = torch.cat([residuals.T, curvature[None], (curvature * firing)[None]]) * firing
        totals = summands.sum(1, keepdim=True)
        # Below a cut the truth is 1 − above, so those sums follow from the sums above it.
        sums_above = summands @ self.above  # (classes + 2, candidates)
        sums = torch.stack([sums_above, totals - sums_above])
        gradient = sums[:, :n_classes]
        first_moment = sums[:, n_classes]  # Σ h·f

        second_above = summands[-1] @ self.above_squared
        second_below = totals[-1] - 2 * sums_above[-1] + second_above
        second_moment = torch.stack([second_above, second_below])  # Σ h·f²

        total_curvature = curvature.sum()
        centred = (second_moment - first_moment.square() / total_curvature).clamp_min(0)
        return gradient, centred + 2 * l2 + PRIOR_SHARE * total_curvature


def _quantile_cuts(z: Tensor) -> Tensor:
    """Return evenly spaced quantiles of each feature, as `(features, CUTS_PER_FEATURE)`."""
    sorted_values = z.T.contiguous().sort(1).values
    quantiles = torch.arange(1, CUTS_PER_FEATURE + 1, device=z.device) / (CUTS_PER_FEATURE + 1)
    return sorted_values[:, (quantiles * len(z)).long()]


def _spread_within_classes(z: Tensor, samples: Samples, n_classes: int) -> Tensor:
    """Return each feature's weighted standard deviation about the means of the classes, as `(features,)`."""
    in_class = one_hot(samples.y, n_classes)
    class_means = in_class.T @ z / in_class.sum(0)[:, None].clamp_min(1)  # (classes, features)
    variance = samples.weight @ (z - class_means[samples.y]).square() / samples.weight.sum()
    return variance.sqrt().clamp_min(0.05)
