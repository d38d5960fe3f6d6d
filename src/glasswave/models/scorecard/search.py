"""The greedy search for lines: find the candidate with the greatest Newton gain, and fit the coefficients again.

A card in the search is a multinomial logistic regression on the levels of its lines, `logits = design @ coefficients`.
Every function works on a batch of cards, such as one for each inner fold. The cards share their samples, and differ
in the weights that they give them. A card's *terms* are its intercept and then its lines.
"""

import torch
from torch import Tensor
from torch.nn import functional

from glasswave.models.scorecard.candidates import SHAPES, Candidates

# A feature that is correlated this much with one on the card says the same, and cannot become another line.
REDUNDANT_CORRELATION = 0.95
# The factor on the gain of a line that would point against its feature's own trend, only to correct other lines.
CONTRARY_PREFERENCE = 0.3
# The number of features whose candidates get their exact gain. A cheap screening score rules the others out.
SHORTLIST_FEATURES = 100
# A line must lower the deviance by more than a line of noise would.
MIN_DEVIANCE = 1.0

NEWTON_STEPS = 3
# In log odds. A full Newton step from far away can overshoot.
MAX_STEP = 4.0
# Next to nothing: the intercept is not shrunk.
INTERCEPT_RIDGE = 1e-5

SPARSE_ROUNDS = 8
# How much of the loss a line's coefficient for a class must save to stay.
COEFFICIENT_PRICE = 8e-4
# In log odds. Coefficients that end up smaller than this become zero.
MIN_COEFFICIENT = 0.1


def best_lines(
    candidates: Candidates,
    available: Tensor,
    design: Tensor,
    targets: Tensor,
    weight: Tensor,
    coefficients: Tensor,
    ridge: float,
) -> tuple[Tensor, Tensor]:
    """Find the best next line for each card.

    Args:
        candidates: Every possible line, with its level on each sample.
        available: `(cards, features)`, true for the features that a card may still take.
        design: `(cards, samples, terms)`: a column of ones, then the level of each line that the card has.
        targets: `(samples, classes)`, the one-hot labels.
        weight: `(cards, samples)`, the sample weights. Each card's sum to 1.
        coefficients: `(cards, terms, classes)`, the log odds fitted to `design`.
        ridge: The L2 penalty on the lines' coefficients.

    Returns:
        The index of each card's best candidate, and that candidate's gain times its preference, both `(cards,)`.
        The gain is 0 where no candidate does better than noise would.
    """
    shortlist = _shortlist(candidates, available, design, targets, weight, coefficients, ridge)  # (cards, shortlisted)
    levels = candidates.levels.index_select(0, shortlist.flatten())
    levels = levels.unflatten(0, shortlist.shape)  # (cards, shortlisted, samples)
    gains = newton_gains(levels, design, targets, weight, coefficients, ridge)

    preference = (candidates.preference * available[:, None]).flatten(1)  # (cards, candidates)
    best_gain, position = (gains * preference.gather(1, shortlist)).max(1)
    best = shortlist.gather(1, position[:, None])[:, 0]

    # The sum of the squared weights is 1 / the effective number of samples.
    noise_gain = MIN_DEVIANCE * weight.square().sum(1)
    return best, best_gain * (best_gain > noise_gain)


def _shortlist(
    candidates: Candidates,
    available: Tensor,
    design: Tensor,
    targets: Tensor,
    weight: Tensor,
    coefficients: Tensor,
    ridge: float,
) -> Tensor:
    """Return the candidates that are worth an exact gain, `(cards, shortlisted)`: all shapes of the best features.

    The screening score is a rough gain that takes one matrix product. The arguments are those of `best_lines`.
    """
    n_cards, n_features = available.shape
    probabilities = (design @ coefficients).softmax(2)
    residuals = (targets - probabilities) * weight[..., None]  # (cards, samples, classes)
    if targets.shape[1] == 2:
        # The residuals of two classes differ only in sign.
        residuals = residuals[..., 1:]

    gradient = residuals.mT.flatten(0, 1) @ candidates.screening_levels.T  # (cards · classes, 2 · features)
    rough_gain = gradient.square() / (candidates.screening_variance + ridge)
    feature_gain = rough_gain.view(n_cards, -1, n_features).sum(1)  # (cards, features)
    screening_score = feature_gain * candidates.preference[0] * available

    features = screening_score.topk(min(SHORTLIST_FEATURES, n_features)).indices
    first_of_shape = n_features * torch.arange(SHAPES, device=available.device)
    return (features[:, None] + first_of_shape[:, None]).flatten(1)


def newton_gains(
    levels: Tensor, design: Tensor, targets: Tensor, weight: Tensor, coefficients: Tensor, ridge: float
) -> Tensor:
    """Return how far one Newton step would lower the deviance if a candidate joined its card, `(cards, candidates)`.

        gain = Σ_k (a·r_k)² / (aᵀHa − the part of aᵀHa that the card's terms explain + ridge)

    Here a is the candidate's level on each sample, r_k the weighted residuals of class k, and H the diagonal matrix of
    the samples' curvatures. `levels` is `(cards, candidates, samples)`; the other arguments are those of `best_lines`.
    """
    _, n_terms, n_classes = coefficients.shape
    probabilities = (design @ coefficients).softmax(2)  # (cards, samples, classes)
    # One curvature for all classes, which is exact for two.
    curvature = weight * (probabilities * (1 - probabilities)).sum(2) / (n_classes - 1)  # (cards, samples)

    residuals = (targets - probabilities) * weight[..., None]
    # What a step of the intercept would gain is not the candidate's doing.
    intercept_step = residuals.sum(1) / curvature.sum(1, keepdim=True)  # (cards, classes)
    residuals = residuals - curvature[..., None] * intercept_step[:, None]
    class_shares = weight[:, None] @ targets  # (cards, 1, classes)
    empty_card_residuals = (targets - class_shares) * weight[..., None]
    basis = _orthonormal_terms(design, curvature, ridge)  # (cards, terms, samples)

    # One product for all three, as `levels` is large. Each part is (cards, candidates, classes or terms).
    products = levels @ torch.cat([residuals, empty_card_residuals, basis.mT], 2)
    gradient, empty_card_gradient, projections = products.split([n_classes, n_classes, n_terms], 2)

    candidate_curvature = (levels.square() @ curvature[..., None])[..., 0]  # (cards, candidates)
    unexplained = candidate_curvature - projections.square().sum(2)
    gain = gradient.square().sum(2) / (unexplained.clamp_min(0) + ridge)

    is_contrary = (gradient * empty_card_gradient).sum(2) < 0
    return torch.where(is_contrary, CONTRARY_PREFERENCE * gain, gain)


def _orthonormal_terms(design: Tensor, curvature: Tensor, ridge: float) -> Tensor:
    """Return a `(cards, terms, samples)` basis in which what a card explains of a candidate is a sum of squares."""
    weighted_design = design * curvature[..., None]
    is_line = torch.arange(design.shape[2], device=design.device) > 0
    ridges = ridge * is_line + 1e-7
    hessian = (weighted_design.mT @ design).double() + ridges.diag()  # (cards, terms, terms)
    cholesky = torch.linalg.cholesky_ex(hessian).L
    return torch.linalg.solve_triangular(cholesky, weighted_design.mT.double(), upper=False).float()


def not_redundant(candidates: Candidates, features: Tensor) -> Tensor:
    """Return a `(cards, all features)` mask of the features that repeat none of a card's `(cards, lines)` features."""
    redundant = candidates.correlation(features) >= REDUNDANT_CORRELATION  # (cards, lines, all features)
    return ~redundant.any(1)


def with_new_line(coefficients: Tensor) -> Tensor:
    """Return `(cards, terms, classes)` coefficients with zeros appended for one more line."""
    return functional.pad(coefficients, [0, 0, 0, 1])


def newton_steps(
    design: Tensor, targets: Tensor, weight: Tensor, coefficients: Tensor, ridge: Tensor | float
) -> Tensor:
    """Return the coefficients after a few Newton steps on `cross-entropy + ½ · ridge · coefficients²`.

    Args:
        design: `(cards, samples, terms)`: a column of ones, then the level of each line.
        targets: `(samples, classes)`, the one-hot labels.
        weight: `(cards, samples)`, the sample weights. Each card's sum to 1.
        coefficients: `(cards, terms, classes)`, the log odds to start from.
        ridge: The L2 penalty, as one number or one for each coefficient. The intercept is exempt.
    """
    ridges = torch.zeros_like(coefficients) + ridge
    ridges[:, 0] = INTERCEPT_RIDGE
    for _ in range(NEWTON_STEPS):
        probabilities = (design @ coefficients).softmax(2)  # (cards, samples, classes)
        errors = (probabilities - targets) * weight[..., None]
        gradient = design.mT @ errors + ridges * coefficients  # (cards, terms, classes)
        hessian = _cross_entropy_hessian(design, probabilities, weight) + torch.diag_embed(ridges.flatten(1) + 1e-5)
        step = torch.linalg.solve(hessian, gradient.flatten(1))  # (cards, terms · classes)
        overshoot = (step.abs().amax(1, keepdim=True) / MAX_STEP).clamp_min(1)
        coefficients = coefficients - (step / overshoot).view_as(coefficients)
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


def sparse_coefficients(design: Tensor, targets: Tensor, weight: Tensor, coefficients: Tensor, ridge: float) -> Tensor:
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
        coefficients = newton_steps(design, targets, weight, coefficients, adaptive_ridge)

    negligible = (coefficients.abs() < MIN_COEFFICIENT) & ~is_strongest
    negligible[:, 0] = False  # The intercept stays.
    return coefficients * ~negligible
