"""The greedy search for lines: find the candidate with the greatest Newton gain, and fit the coefficients again.

A card in the search is a multinomial logistic regression on the levels of its lines, `logits = design @ coefficients`.
Every function works on a batch of cards, such as one for each inner fold. The cards share their samples, and differ
in the weights that they give them. A card's *terms* are its intercept and then its lines.
"""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

from glasswave.models.scorecard.candidates import SHAPES, Candidates
from glasswave.models.scorecard.trends import line_trends

# The number of features whose candidates get their exact gain. A cheap screening score rules the others out.
SHORTLIST_FEATURES = 30
# A line must lower the deviance by more than a line of noise would.
MIN_DEVIANCE = 1.0
# The search takes this share of a card's log odds as proven. Lines that only mend what earlier lines overfitted, and
# that other subjects would not repeat, then gain less.
TRUSTED_SHARE = 0.85

NEWTON_STEPS = 3
# In log odds. A full Newton step from far away can overshoot.
MAX_STEP = 4.0
# Next to nothing: the intercept is not shrunk.
INTERCEPT_RIDGE = 1e-5
# Holds a coefficient at zero for one step.
PINNING_RIDGE = 1e4

SPARSE_ROUNDS = 8
# How much of the loss a line's coefficient for a class must save to stay.
COEFFICIENT_PRICE = 8e-4
# In log odds. Coefficients that end up smaller than this become zero.
MIN_COEFFICIENT = 0.1


class NextLine(NamedTuple):
    """For each card: its best next `candidate`, that candidate's `trend` by class, and its `gain`.

    The gain is 0 where no candidate does better than noise would.
    """

    candidate: Tensor
    trend: Tensor
    gain: Tensor


class LineSearch:
    """Finds the next line of each card in a batch.

    Candidates rank by their Newton gain, times their preference, times the strength that their feature has alone.

    Args:
        candidates: Every possible line, with its level on each sample.
        targets: `(samples, classes)`, the one-hot labels.
        weight: `(cards, samples)`, the sample weights. Each card's sum to 1.
        ridge: The L2 penalty on the lines' coefficients.

    Attributes:
        trends: `(cards, candidates, classes)`, the sign that each coefficient may have.
        strength: `(cards, features)`, the root of each feature's screening score on an empty card.
    """

    def __init__(self, candidates: Candidates, targets: Tensor, weight: Tensor, ridge: float) -> None:
        self.candidates = candidates
        self.targets = targets
        self.weight = weight
        self.ridge = ridge
        self.trends = line_trends(candidates.bins, candidates.steps, weight, targets)
        class_shares = weight[:, None] @ targets  # (cards, 1, classes)
        self.strength = self._screening_scores((targets - class_shares) * weight[..., None]).sqrt()

    def best(self, available: Tensor, design: Tensor, coefficients: Tensor) -> NextLine:
        """Return each card's best next line.

        Args:
            available: `(cards, features)`, true for the features that a card may still take.
            design: `(cards, samples, terms)`: a column of ones, then the level of each line that the card has.
            coefficients: `(cards, terms, classes)`, the log odds fitted to `design`.
        """
        candidates = self.candidates
        residuals, curvature = residuals_and_curvature(TRUSTED_SHARE * design @ coefficients, self.targets, self.weight)
        shortlist = self._shortlist(available, residuals)  # (cards, shortlisted)
        cards = torch.arange(len(shortlist), device=shortlist.device)
        trends = self.trends[cards[:, None], shortlist]  # (cards, shortlisted, classes)
        levels = candidates.levels(shortlist)  # (cards, shortlisted, samples)
        gains = newton_gains(levels, trends, design, residuals, curvature, self.ridge)

        features = candidates.feature_of(shortlist)
        gains = gains * candidates.preference.flatten()[shortlist] * available.gather(1, features)
        # The sum of the squared weights is 1 / the effective number of samples.
        noise_gain = MIN_DEVIANCE * self.weight.square().sum(1, keepdim=True)
        gains = gains * (gains > noise_gain)
        position = (gains * self.strength.gather(1, features)).argmax(1)
        return NextLine(shortlist[cards, position], trends[cards, position], gains[cards, position])

    def on_feature(self, feature: int) -> NextLine:
        """Return for each card the best line on one feature, by the gain that it has alone, however small that is."""
        candidates = self.candidates
        n_cards = len(self.weight)
        shapes = feature + candidates.z.shape[1] * torch.arange(SHAPES, device=self.weight.device)
        levels = candidates.levels(shapes).expand(n_cards, -1, -1)
        design = torch.ones_like(self.weight)[..., None]
        prior = (self.weight[:, None] @ self.targets + 1e-4).log()
        residuals, curvature = residuals_and_curvature(design @ prior, self.targets, self.weight)

        trends = self.trends[:, shapes]
        # The user wants this line even if the outer bins of all its shapes disagree.
        has_trend = trends.flatten(1).any(1)[:, None, None]
        trends = torch.where(has_trend, trends, (levels @ residuals).sign())
        gains = newton_gains(levels, trends, design, residuals, curvature, self.ridge)
        gain, position = (gains * candidates.preference[:, feature] + 1e-12 * trends.any(2)).max(1)
        cards = torch.arange(n_cards, device=shapes.device)
        return NextLine(shapes[position], trends[cards, position], gain)

    def _screening_scores(self, residuals: Tensor) -> Tensor:
        """Return a rough gain for each feature, `(cards, features)`, which takes one matrix product."""
        candidates = self.candidates
        n_cards, _, n_classes = residuals.shape
        if n_classes == 2:
            # The residuals of two classes differ only in sign.
            residuals = residuals[..., 1:]
        gradient = residuals.mT.flatten(0, 1) @ candidates.screening_levels.T
        gradient = gradient.unflatten(0, [n_cards, -1])  # (cards, classes, 2 · features)
        trends = self.trends[:, : gradient.shape[2], -gradient.shape[1] :].mT
        rough_gain = (gradient * trends).relu().square() / (candidates.screening_variance + self.ridge)
        return rough_gain.reshape(n_cards, -1, candidates.z.shape[1]).sum(1)

    def _shortlist(self, available: Tensor, residuals: Tensor) -> Tensor:
        """Return the candidates that are worth an exact gain, `(cards, shortlisted)`: the best features' shapes."""
        n_features = available.shape[1]
        scores = self._screening_scores(residuals) * self.candidates.preference[0] * self.strength * available
        features = scores.topk(min(SHORTLIST_FEATURES, n_features)).indices
        first_of_shape = n_features * torch.arange(SHAPES, device=available.device)
        return (features[:, None] + first_of_shape[:, None]).flatten(1)


def residuals_and_curvature(logits: Tensor, targets: Tensor, weight: Tensor) -> tuple[Tensor, Tensor]:
    """Return the weighted residuals of `(cards, samples, classes)` logits, and the `(cards, samples)` curvatures."""
    probabilities = logits.softmax(2)
    # One curvature for all classes, which is exact for two.
    curvature = weight * (probabilities * (1 - probabilities)).sum(2) / (targets.shape[1] - 1)
    residuals = (targets - probabilities) * weight[..., None]
    # What a step of the intercept would gain is no candidate's doing.
    intercept_step = residuals.sum(1) / curvature.sum(1, keepdim=True)  # (cards, classes)
    return residuals - curvature[..., None] * intercept_step[:, None], curvature


def newton_gains(
    levels: Tensor, trends: Tensor, design: Tensor, residuals: Tensor, curvature: Tensor, ridge: float
) -> Tensor:
    """Return how far one Newton step would lower the deviance if a candidate joined its card, `(cards, candidates)`.

        gain = Σ_k (a·r_k)² / (aᵀHa − the part of aᵀHa that the card's terms explain + ridge)

    Here a is the candidate's level on each sample, r_k the residuals of class k, and H the diagonal matrix of the
    samples' curvatures. A class counts only if the step would follow the candidate's trend.

    Args:
        levels: `(cards, candidates, samples)`.
        trends: `(cards, candidates, classes)`, the sign that each coefficient may have.
        design: `(cards, samples, terms)`: a column of ones, then the level of each line that the card has.
        residuals: `(cards, samples, classes)`, from `residuals_and_curvature`.
        curvature: `(cards, samples)`, from the same.
        ridge: The L2 penalty on the lines' coefficients.
    """
    basis = _orthonormal_terms(design, curvature, ridge)  # (cards, terms, samples)
    # One product for both, as `levels` is large. Each part is (cards, candidates, classes or terms).
    products = levels @ torch.cat([residuals, basis.mT], 2)
    gradient, projections = products.split([residuals.shape[2], design.shape[2]], 2)

    candidate_curvature = (levels.square() @ curvature[..., None])[..., 0]  # (cards, candidates)
    unexplained = candidate_curvature - projections.square().sum(2)
    return (gradient * trends).relu().square().sum(2) / (unexplained.clamp_min(0) + ridge)


def _orthonormal_terms(design: Tensor, curvature: Tensor, ridge: float) -> Tensor:
    """Return a `(cards, terms, samples)` basis in which what a card explains of a candidate is a sum of squares."""
    weighted_design = design * curvature[..., None]
    is_line = torch.arange(design.shape[2], device=design.device) > 0
    ridges = ridge * is_line + 1e-7
    hessian = (weighted_design.mT @ design).double() + ridges.diag()  # (cards, terms, terms)
    cholesky = torch.linalg.cholesky_ex(hessian).L
    return torch.linalg.solve_triangular(cholesky, weighted_design.mT.double(), upper=False).float()


def with_new_line(coefficients: Tensor) -> Tensor:
    """Return `(cards, terms, classes)` coefficients with zeros appended for one more line."""
    return functional.pad(coefficients, [0, 0, 0, 1])


def newton_steps(
    design: Tensor,
    targets: Tensor,
    weight: Tensor,
    coefficients: Tensor,
    ridge: Tensor | float,
    trends: Tensor | None = None,
) -> Tensor:
    """Return the coefficients after a few Newton steps on `cross-entropy + ½ · ridge · coefficients²`.

    Args:
        design: `(cards, samples, terms)`: a column of ones, then the level of each line.
        targets: `(samples, classes)`, the one-hot labels.
        weight: `(cards, samples)`, the sample weights. Each card's sum to 1.
        coefficients: `(cards, terms, classes)`, the log odds to start from.
        ridge: The L2 penalty, as one number or one for each coefficient. The intercept is exempt.
        trends: `(cards, lines, classes)`, the sign that each line's coefficients may have. None leaves them free.
    """
    ridges = torch.zeros_like(coefficients) + ridge
    ridges[:, 0] = INTERCEPT_RIDGE
    for _ in range(NEWTON_STEPS):
        probabilities = (design @ coefficients).softmax(2)  # (cards, samples, classes)
        errors = (probabilities - targets) * weight[..., None]
        gradient = design.mT @ errors + ridges * coefficients  # (cards, terms, classes)
        diagonal = ridges + 1e-5
        if trends is not None:
            # A coefficient that is at zero, and is pushed past it, stays out of this step.
            pinned = (coefficients[:, 1:] * trends <= 0) & (gradient[:, 1:] * trends >= 0)
            diagonal[:, 1:] += PINNING_RIDGE * pinned
        hessian = _cross_entropy_hessian(design, probabilities, weight) + torch.diag_embed(diagonal.flatten(1))
        step = torch.linalg.solve(hessian, gradient.flatten(1))  # (cards, terms · classes)
        overshoot = (step.abs().amax(1, keepdim=True) / MAX_STEP).clamp_min(1)
        coefficients = coefficients - (step / overshoot).view_as(coefficients)
        if trends is not None:
            coefficients[:, 1:] *= coefficients[:, 1:] * trends > 0
    return coefficients


def _cross_entropy_hessian(design: Tensor, probabilities: Tensor, weight: Tensor) -> Tensor:
    """Return the Hessian of the weighted cross-entropy, `(cards, terms · classes, terms · classes)`.

    The entry for term i of class k and term j of class l is `Σ_n weight_n · x_ni · x_nj · (p_nk·[k = l] − p_nk·p_nl)`.
    """
    n_cards, _, n_terms = design.shape
    n_classes = probabilities.shape[2]
    products = (design[..., None] * probabilities[:, :, None]).flatten(2)  # (cards, samples, terms · classes)
    weighted_products = (products * weight[..., None]).mT

    blocks = (weighted_products @ design).view(n_cards, n_terms, n_classes, n_terms, 1)
    same_class = torch.eye(n_classes, device=design.device)[:, None]  # (classes, 1, classes)
    within_class = blocks * same_class  # (cards, terms, classes, terms, classes)
    return within_class.view(n_cards, n_terms * n_classes, -1) - weighted_products @ products


def sparse_coefficients(
    design: Tensor, targets: Tensor, weight: Tensor, coefficients: Tensor, ridge: float, trends: Tensor | None = None
) -> Tensor:
    """Return the coefficients fitted again, with zeros for the classes that a line says little about.

    This is an adaptive ridge: the smaller a coefficient, the harder the next round shrinks it. A line always keeps its
    strongest class. The arguments are those of `newton_steps`.
    """
    # Only differences between classes count, so the median class can be at zero for free.
    middle = coefficients.shape[2] // 2
    coefficients = coefficients - coefficients.sort(2).values[..., middle, None]
    is_strongest = coefficients.abs() == coefficients.abs().amax(2, keepdim=True)
    price = 2 * COEFFICIENT_PRICE * ~is_strongest
    for _ in range(SPARSE_ROUNDS):
        adaptive_ridge = ridge / 2 + price / (coefficients.square() + 1e-3)
        coefficients = newton_steps(design, targets, weight, coefficients, adaptive_ridge, trends)

    negligible = (coefficients.abs() < MIN_COEFFICIENT) & ~is_strongest
    negligible[:, 0] = False  # The intercept stays.
    return coefficients * ~negligible
