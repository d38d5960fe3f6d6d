"""The scorecard model: a few measures in bins, with whole points for each bin."""

from dataclasses import dataclass, replace
from typing import Annotated, NamedTuple

import torch
from pydantic import Field
from torch import Tensor, nn
from torch.nn import functional

from glasswave.errors import GlasswaveError
from glasswave.models.head import Description, Head, Size, one_hot
from glasswave.models.sampling import draw_evenly, shuffle_by_class
from glasswave.models.scorecard.candidates import SHAPES, Candidates
from glasswave.models.scorecard.card import Card
from glasswave.models.scorecard.hardening import harden, logit_spread
from glasswave.models.scorecard.redundancy import not_redundant, repeats_a_line
from glasswave.models.scorecard.required import required_features
from glasswave.models.scorecard.search import LineSearch, NextLine, newton_steps, sparse_coefficients, with_new_line
from glasswave.models.scorecard.soft_lines import SoftLines
from glasswave.models.scorecard.special_kinds import special_kinds, used_by_most
from glasswave.models.scorecard.trends import contrary_points, line_trends
from glasswave.models.scorecard.validation import validate
from glasswave.models.table import FeatureTable, Samples
from glasswave.options import Count, NonNegative, Positive

# The search holds a level for every candidate and row. Within these limits on its rows, it keeps to this many cells.
MIN_SEARCH_ROWS = 500
MAX_SEARCH_ROWS = 6000
MAX_SEARCH_CELLS = 2**26
# An inner fold has found a line too if it chose a feature that is correlated this much with the line's.
STABLE_CORRELATION = 0.8
# Cuts that are free to follow the training data cost accuracy on new subjects.
DRIFT_PENALTY = 1.5e-2
# In log odds; less than a point.
LEAST_WEIGHT = 0.01


@dataclass(frozen=True)
class CardSize(Size):
    """The size of a model, with the number of lines on its card."""

    lines: int


class _SearchCache(NamedTuple):
    """The samples of the search and the search itself, with the feature values `source` that they were made from."""

    source: Tensor
    samples: Samples
    search: LineSearch


class Scorecard(Head):
    """A card of a few measures, each divided into bins that earn whole points. Adding the points is exactly the model.

        bin_l    = the number of line l's cuts (at most 4) that lie below its measure
        total_k  = start_k + Σ_l points[l, bin_l, k]
        p        = softmax(unit · total);  a tie goes to the first class

    Cards grown on inner grouped folds give the number of lines and the calibration. After each epoch the card gains
    the line with the greatest Newton gain, weighted by its plainness and by how well its measure does by itself. No
    two lines correlate at 0.8 or more, and no outer bin favours a class that is rarer in it than overall. Gradient
    steps tune the lines as sums of sigmoids; at the end, cuts are rounded to at most 3 digits and points to 0–9. In
    training mode the finished card has the gradient of its soft lines. Maps `(batch, features)` in physical units to
    `(batch, classes)`.

    Args:
        n_classes: The number of classes.
        max_lines: The most lines on the card.
        size_tolerance: The difference in the inner folds' Brier score below which two sizes count as equally good.
        inner_folds: The number of grouped folds within the training data.
        shrinkage: The ridge penalty on a line's log odds from its lowest bin to its highest.
        require: The names of measures that must be lines. Each earns at least one point.

    Attributes:
        card: The cuts, points, start and unit.
        soft: The same lines before rounding.
        found_in: For each line, how many inner folds chose its measure, or one correlated with it at 0.8.
        validation: The balanced accuracy on the inner folds, for each number of lines from 0 on.

    Source:
        The project's own, in the form of clinical scores such as NEWS2 and 2HELPS2B.
    """

    def __init__(
        self,
        n_classes: int,
        *,
        max_lines: Count,
        size_tolerance: NonNegative,
        inner_folds: Annotated[int, Field(ge=2, le=20)],
        shrinkage: Positive,
        require: list[str] | str | None = None,
    ) -> None:
        super().__init__(n_classes)
        self.max_lines = max_lines
        self.size_tolerance = size_tolerance
        self.inner_folds = inner_folds
        self.shrinkage = shrinkage
        self.require = [require] if isinstance(require, str) else list(require or ())
        self.soft = SoftLines(n_classes)
        self.card = Card(n_classes)
        # The rows of the training table that the search uses; empty once it has ended.
        self.search_rows = nn.Buffer(torch.empty(0, dtype=torch.long))
        # What the inner folds found: see `Validation`.
        self.wanted_lines = nn.Buffer(torch.tensor(0))
        self.fold_features = nn.Buffer(torch.empty(0, 0, dtype=torch.long))
        self.validation = nn.Buffer(torch.empty(0))
        self.sharpness = nn.Buffer(torch.ones(()))
        # The calibrated spread of the log odds, which the rounded card gets however tuning has scaled them.
        self.wanted_spread = nn.Buffer(torch.zeros(()))
        self.found_in = nn.Buffer(torch.empty(0, dtype=torch.long))
        # (cuts, classes): the training samples on the side of each cut that earns points.
        self.counts = nn.Buffer(torch.empty(0, n_classes, dtype=torch.long))
        self._search: _SearchCache | None = None

    def build(self, table: FeatureTable) -> None:
        """Choose the number of lines and the calibration on inner folds, and add the first line."""
        self.assign(search_rows=_draw_search_rows(table))
        samples, search = self._search_inputs(table)
        validation = validate(
            search.candidates,
            replace(table, samples=samples),
            n_classes=self.n_classes,
            n_folds=self.inner_folds,
            max_lines=min(self.max_lines, len(table.columns)),
            ridge=self.shrinkage,
            tolerance=self.size_tolerance,
            required=self._required(table),
        )
        self.assign(fold_features=validation.features, validation=validation.accuracy)
        self.wanted_lines.fill_(validation.lines)
        self.sharpness.fill_(validation.sharpness)

        self.soft.start.copy_((self._class_totals(samples) + 1e-4).log())
        self.growing.fill_(True)
        self.grow(table)

    def grow(self, table: FeatureTable) -> dict[str, float]:
        """Add the best line and fit all coefficients again. Growth ends at `wanted_lines`, or when no line helps."""
        samples, search = self._search_inputs(table)
        candidates = search.candidates
        soft = self.soft
        # The search works on a batch of cards, which here is a batch of one.
        design = self._design(candidates)
        trends = self._trends(search, table)
        coefficients = torch.cat([soft.start[None], soft.weights])[None]
        coefficients = newton_steps(design, search.targets, search.weight, coefficients, self.shrinkage, trends)

        best, trend, gain = self._next_line(search, table, design, coefficients)
        useful = bool(gain)
        if useful or not len(soft.feature):
            soft.append(candidates.feature_of(best), candidates.cuts[best], candidates.steps[best])
            design = self._design(candidates)
            trends = torch.cat([trends, trend[:, None]], 1)
            coefficients = with_new_line(coefficients)
            coefficients = newton_steps(design, search.targets, search.weight, coefficients, self.shrinkage, trends)

        if not useful or len(soft.feature) >= self.wanted_lines:
            spread = logit_spread(design @ coefficients, samples.weight)[0]
            self.wanted_spread.copy_(self.sharpness * spread)
            if self.n_classes > 2:
                coefficients = sparse_coefficients(
                    design, search.targets, search.weight, coefficients, self.shrinkage, trends
                )
            # A required line whose weights were fitted to zero gets a small weight, in the direction of its trend.
            n_required = len(self._required(table))
            required_weights = coefficients[0, 1 : 1 + n_required]
            has_no_weight = ~required_weights.any(1, keepdim=True)
            required_weights += LEAST_WEIGHT * trends[0, :n_required] * has_no_weight
            self._stop_growing(candidates, line_weights=coefficients[0, 1:])
        soft.assign(start=coefficients[0, 0], weights=coefficients[0, 1:])
        return {"scorecard/lines": len(soft.feature), "scorecard/gain": float(gain)}

    def _required(self, table: FeatureTable) -> list[int]:
        """Return the features of the lines that `require` names. They are the first lines until `finish`."""
        return required_features(self.require, table.columns, self.max_lines)

    def _trends(self, search: LineSearch, table: FeatureTable) -> Tensor:
        """Return the sign that each coefficient of the present lines may have, as `(1, lines, classes)`."""
        soft = self.soft
        bins = (search.candidates.z[:, soft.feature, None] > soft.origin).sum(2)  # (samples, lines)
        trends = line_trends(bins.T, soft.sign, search.weight, search.targets)
        for line, feature in enumerate(self._required(table)[: len(soft.feature)]):
            trends[:, line] = search.on_feature(feature).trend
        return trends

    def _next_line(self, search: LineSearch, table: FeatureTable, design: Tensor, coefficients: Tensor) -> NextLine:
        """Return the next required line, or else the best that repeats no line on any of the training samples."""
        present = self.soft.feature
        if still_required := self._required(table)[len(present) :]:
            line = search.on_feature(still_required[0])
            if not line.gain:
                name = table.columns[still_required[0]].name
                raise GlasswaveError(f"model.require: {name!r} hardly varies in the training data, so it has no bins.")
            return line

        available = self._available(search.candidates, table)
        while True:
            line = search.best(available, design, coefficients)
            feature = search.candidates.feature_of(line.candidate)
            z = self.scaler.pick(table.samples.x, torch.cat([present, feature]))
            if not line.gain or not repeats_a_line(z):
                return line
            available[:, feature] = False

    def _available(self, candidates: Candidates, table: FeatureTable) -> Tensor:
        """Return a `(1, features)` mask of the features that the next line may read.

        For as long as there are any, these are features that most inner folds chose too, at whatever size.
        """
        available = not_redundant(candidates, self.soft.feature[None])
        kinds = special_kinds(table.columns, available.device)
        is_proven = used_by_most(kinds, self.fold_features[:, : int(self.wanted_lines)])
        available &= ~kinds[~is_proven].any(0)
        stable = available & (2 * _folds_with(candidates, self.fold_features) > len(self.fold_features))
        return stable if stable.any() else available

    def _search_inputs(self, table: FeatureTable) -> tuple[Samples, LineSearch]:
        """Return the samples of the search, with weights that sum to 1, and the search among the lines on them."""
        # Frozen features come as the same tensor in every epoch, so their candidates are made only once.
        if self._search is None or self._search.source is not table.samples.x:
            samples = table.samples.take(self.search_rows)
            # Each class keeps the share of the weight that it has in the whole table.
            table_totals = self._class_totals(table.samples)
            class_factor = table_totals / table_totals.sum() / self._class_totals(samples)
            samples = samples._replace(weight=samples.weight * class_factor[samples.y])
            candidates = Candidates(self.scaler(samples.x), samples.weight, table.columns)
            search = LineSearch(candidates, one_hot(samples.y, self.n_classes), samples.weight[None], self.shrinkage)
            self._search = _SearchCache(table.samples.x, samples, search)
        return self._search.samples, self._search.search

    def _class_totals(self, samples: Samples) -> Tensor:
        """Return the summed sample weight of each class."""
        return samples.weight @ one_hot(samples.y, self.n_classes)

    def _design(self, candidates: Candidates) -> Tensor:
        """Return the `(1, samples, 1 + lines)` design matrix of the search: ones, then the level of each line."""
        levels = self.soft.hard_levels(candidates.z[:, self.soft.feature])
        return functional.pad(levels, [1, 0], value=1.0)[None]

    def _stop_growing(self, candidates: Candidates, line_weights: Tensor) -> None:
        """Fix the classes that each line gives points to, count the folds that found each line, and end the search."""
        # An empty card keeps one line for its shape, which gives points to no class.
        gives_points = (line_weights != 0) & (self.wanted_lines > 0)
        self.soft.assign(columns=gives_points.float())

        n_folds = _folds_with(candidates, self.fold_features[:, : int(self.wanted_lines)])
        self.assign(found_in=n_folds[self.soft.feature])

        self.assign(search_rows=self.search_rows[:0])
        self._search = None
        self.growing.fill_(False)

    def logits(self, x: Tensor) -> Tensor:
        """Return the log odds of the rounded card, or of the soft lines until `finish` has rounded them."""
        if self.card.feature.shape[0] == 0:
            return self._soft_logits(x)
        logits = self.card.unit * self.card(x)
        if self.training:
            # A straight-through estimator: the card's value, with the gradient of the soft lines.
            soft = self._soft_logits(x)
            logits = logits + (soft - soft.detach())
        return logits

    def _soft_logits(self, x: Tensor) -> Tensor:
        return self.soft(self.scaler.pick(x, self.soft.feature))

    def penalty(self) -> Tensor:
        """Return the ridge penalty on the lines' log odds, plus a penalty on how far their cuts and steps moved."""
        weights = self.soft.weights * self.soft.columns
        centred = weights - weights.mean(1, keepdim=True)
        ridge_penalty = self.shrinkage / 2 * centred.square().sum()
        return ridge_penalty + DRIFT_PENALTY * self.soft.drift()

    def finish(self, table: FeatureTable) -> None:
        """Round the soft lines into the card, and count the training samples that earn points at each cut."""
        kept = self._round(table)
        self.soft.keep(kept)
        counts = self.activations(table.samples.x).T @ one_hot(table.samples.y, self.n_classes)
        self.assign(found_in=self.found_in[kept], counts=counts.long())

    def _round(self, table: FeatureTable) -> Tensor:
        """Fill the card, and return which soft lines are on it.

        Tuning and rounding move the outer bins. Points that then speak against their own bin are taken off the card.
        """
        samples = table.samples
        card = self.card
        share = samples.weight / samples.weight.sum()
        targets = one_hot(samples.y, self.n_classes)
        required = torch.isin(self.soft.feature, self.soft.feature.new_tensor(self._required(table)))
        has_turned = torch.zeros_like(required)
        while True:
            kept = harden(self.soft, self.scaler, samples, self.wanted_spread, card, required)
            contrary = torch.zeros_like(self.soft.columns, dtype=torch.bool)  # (lines, classes)
            contrary[kept] = contrary_points(samples.x[:, card.feature], card.cuts, card.points, share, targets)
            if self.n_classes == 2:
                contrary = contrary.any(1, keepdim=True).expand_as(contrary)
            # A required line stays, so its points change their direction instead, once.
            turns = contrary & (required & ~has_turned)[:, None]
            leaves = contrary & ~required[:, None]
            if not (turns | leaves).any():
                return kept
            has_turned |= turns.any(1)
            self.soft.assign(
                weights=torch.where(turns, -LEAST_WEIGHT * self.soft.weights.sign(), self.soft.weights),
                columns=self.soft.columns * ~leaves,
            )

    def validation_score(self) -> float | None:
        if not len(self.fold_features):
            return None
        return float(self.validation[self.wanted_lines])

    def validation_curve(self) -> list[float]:
        return self.validation.tolist() if len(self.fold_features) else []

    def activations(self, x: Tensor) -> Tensor:
        return self.card.firing(x).to(x.dtype)

    def features_read(self) -> Tensor:
        return self.card.feature[self.card.has_cut().any(1)]

    def describe(self) -> Description:
        """Return the card as data, both as a table of points and as the rules that give the same log odds."""
        lines = self.card.lines()
        # Not strict: the one line of an empty card is not described.
        for line, n_folds in zip(lines, self.found_in.tolist(), strict=False):
            line["found_in"] = n_folds
        return {
            "kind": "rules",
            "combine": "softmax",
            "crisp": True,
            "tolerance": None,
            **self.card.as_rules(self.counts),
            "card": {
                "unit": float(self.card.unit),
                "start": self.card.start.long().tolist(),
                "lines": lines,
                "folds": len(self.fold_features),
                "validation": self.validation.tolist(),
            },
        }

    def size(self) -> Size:
        """Return the card's size. Each cut is a rule; the parameters are the cuts, nonzero points and start."""
        has_cut = self.card.has_cut()
        n_cuts = int(has_cut.sum())
        n_lines = int(has_cut.any(1).sum())
        nonzero_points = self.card.points.count_nonzero(2)  # (lines, bins)
        # A line has its lowest bin, and one more above each cut that exists.
        n_points = int(nonzero_points[:, 0].sum() + nonzero_points[:, 1:][has_cut].sum())
        n_parameters = n_cuts + n_points + self.n_classes - 1
        return CardSize(rules=n_cuts, conditions=n_cuts, parameters=n_parameters, lines=n_lines)


def _folds_with(candidates: Candidates, fold_features: Tensor) -> Tensor:
    """Return for each feature how many folds have a line on it, or on one much like it.

    `fold_features` is `(folds, lines)`, with −1 for no line.
    """
    is_alike = candidates.correlation(fold_features) >= STABLE_CORRELATION  # (folds, lines, features)
    return (is_alike & (fold_features >= 0)[..., None]).any(1).sum(0)


def _draw_search_rows(table: FeatureTable) -> Tensor:
    """Return the indices of as many rows as the search can hold, drawn evenly from the classes."""
    n_candidates = SHAPES * len(table.columns)
    max_rows = max(MIN_SEARCH_ROWS, min(MAX_SEARCH_ROWS, MAX_SEARCH_CELLS // n_candidates))
    labels = table.samples.y.cpu().numpy()
    order = shuffle_by_class(labels, table.rng)
    return table.index(draw_evenly(order, labels, max_rows))
