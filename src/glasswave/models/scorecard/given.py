"""A scorecard that the user gives, in place of one that the search finds."""

from typing import Any, Literal

import numpy as np
import torch
from torch import Tensor, nn

from glasswave.errors import GlasswaveError, listing, warn
from glasswave.models.head import Description, one_hot
from glasswave.models.scorecard import refit
from glasswave.models.scorecard.card import NO_CUT, Card
from glasswave.models.scorecard.head import Scorecard
from glasswave.models.scorecard.validation import inner_folds
from glasswave.models.soft_rules import as_printed
from glasswave.models.table import FeatureTable
from glasswave.options import call_checked

# What is fitted again. Each includes those before it.
Learn = Literal["nothing", "calibration", "points", "cuts"]
# The most cuts that are learned for a line that was given without any.
DEFAULT_CUTS = 4


def float32_cuts(decimals: np.ndarray) -> np.ndarray:
    """Return the largest float32 that is no larger than each cut, so that a value falls into the same bin by either."""
    nearest = decimals.astype(np.float32)
    too_large = nearest > decimals + 1e-12 * np.abs(decimals)
    return np.where(too_large, np.nextafter(nearest, np.float32(-np.inf)), nearest)


class _ExactCard(Card):
    """A card that prints its cuts as they were typed, or else with all the digits that a learned cut can have."""

    def __init__(self, n_classes: int, typed_cuts: list[list[float]] | None) -> None:
        super().__init__(n_classes)
        self.typed_cuts = typed_cuts

    def lines(self) -> list[Description]:
        lines = super().lines()
        for index, line in enumerate(lines):
            stored = self.cuts[index, : len(line["cuts"])].tolist()
            learned = [as_printed(cut, refit.MAX_CUT_DIGITS) for cut in stored]
            line["cuts"] = list(self.typed_cuts[index]) if self.typed_cuts else learned
        return lines


class GivenCard(Scorecard):
    """A scorecard whose lines come from a card file. `learn` says how much of it is fitted to the training fold.

    The whole fit takes place in `build`. There are no soft lines, so gradient steps change nothing.

    Args:
        n_classes: The number of classes.
        card: The file's content, with the data's order of the classes and the features' exact names.
        learn: `nothing`; `calibration`, the start and the unit; `points` too; or `cuts` too.
        scorecard: The options of `Scorecard`, of which `inner_folds` and `shrinkage` apply.

    Attributes:
        keeps_calibration: Whether the typed units stand, so that nothing may be fitted for whole recordings either.
        recording_unit: The typed log odds of one point on a recording's medians, if there is one.
        held_out_score: The balanced accuracy on training samples that the points were not fitted to, or NaN.

    Source:
        The project's own. The points are weights of evidence, as in credit scoring.
    """

    def __init__(self, n_classes: int, *, card: dict[str, Any], learn: Learn, scorecard: dict[str, Any]) -> None:
        call_checked(super().__init__, "model", scorecard, n_classes=n_classes)
        self.given = card
        self.learn = learn
        self.keeps_calibration = learn == "nothing"
        self.recording_unit: float | None = card.get("recording_unit") if self.keeps_calibration else None
        self.card = _ExactCard(n_classes, None if learn == "cuts" else [line["cuts"] for line in card["lines"]])
        self.held_out_score = nn.Buffer(torch.tensor(torch.nan))

    def build(self, table: FeatureTable) -> None:
        """Fill in the card, and fit what `learn` asks for."""
        features = self._features(table)
        samples = table.samples
        values = samples.x[:, features].cpu().double().numpy()
        weight = samples.weight.cpu().double().numpy()
        labels = refit.Labels(one_hot(samples.y, self.n_classes).cpu().double().numpy(), weight / weight.sum())

        cuts, points = self._typed_tables()
        if self.learn in ("nothing", "calibration") or not self.given["lines"]:
            totals = refit.earned(values, cuts, points).sum(0)
            start, unit = self._calibration(totals, labels)
            self.held_out_score.fill_(_balanced_accuracy(totals + start, labels))
        else:
            cuts, log_odds = self._fit_lines(values, cuts, labels)
            wanted_spread = refit.spread(refit.earned(values, cuts, log_odds).sum(0), labels.share)
            wanted_spread *= self._validate(table, values, labels)
            points = refit.whole_points(log_odds)
            if self.learn == "cuts":
                cuts, points = refit.merge_equal_bins(cuts, points)
            totals = refit.earned(values, cuts, points).sum(0)
            exact_unit = wanted_spread / max(refit.spread(totals, labels.share), 1e-9)
            start, unit = refit.calibrate(totals, labels, exact_unit)

        self.card.assign(
            feature=table.index(np.array(features)),
            cuts=table.as_tensor(np.minimum(cuts, NO_CUT)),
            points=table.as_tensor(points),
            start=table.as_tensor(start),
            unit=table.as_tensor(np.array(unit)),
        )

    def _features(self, table: FeatureTable) -> list[int]:
        """Return the column that each line reads. An empty card keeps one line for its shape."""
        index_of = {column.name: index for index, column in reversed(list(enumerate(table.columns)))}
        measures = [line["measure"] for line in self.given["lines"]]
        if absent := [measure for measure in measures if measure not in index_of]:
            raise GlasswaveError(f"features.select has left out the card's {listing(absent)}. Train without it.")
        return [index_of[measure] for measure in measures] or [0]

    def _typed_tables(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the typed `(lines, cuts)` cuts, padded with infinity, and the `(lines, bins, classes)` points."""
        lines = self.given["lines"]
        width = max([DEFAULT_CUTS, *(len(line["cuts"] or ()) for line in lines)])
        cuts = np.full((max(1, len(lines)), width), np.inf)
        points = np.zeros((len(cuts), width + 1, self.n_classes))
        for index, line in enumerate(lines):
            if line["cuts"]:
                cuts[index, : len(line["cuts"])] = float32_cuts(np.array(line["cuts"], dtype=float))
            if line["points"]:
                points[index] = np.pad(line["points"], [(0, width + 1 - len(line["points"])), (0, 0)], "edge")
        return cuts, points

    def _calibration(self, totals: np.ndarray, labels: refit.Labels) -> tuple[np.ndarray, float]:
        """Return the start and the unit for the typed points. So few numbers need no held-out samples."""
        if self.learn == "nothing":
            return np.array(self.given["start"], dtype=float), self.given["unit"]
        start, unit = refit.calibrate(totals, labels)
        if self.given["lines"] and unit * refit.spread(totals, labels.share) < 0.02:
            warn(
                "In some training data the card's total says nothing about the class, or points the wrong way. Check "
                "the order of its classes and the scale of its cuts, or use model.learn=points or cuts."
            )
        return start, unit

    def _fit_lines(self, values: np.ndarray, cuts: np.ndarray, labels: refit.Labels) -> tuple[np.ndarray, np.ndarray]:
        """Return the cuts, which are learned anew if `learn` says so, and the log odds of their bins."""
        if self.learn == "cuts":
            n_cuts = np.array([len(line["cuts"] or ()) or DEFAULT_CUTS for line in self.given["lines"]])
            cuts = float32_cuts(refit.fit_cuts(values, n_cuts, labels)).astype(float)
        return cuts, refit.fit_log_odds(values, cuts, labels, self.shrinkage)

    def _validate(self, table: FeatureTable, values: np.ndarray, labels: refit.Labels) -> float:
        """Repeat the fit on inner folds, and return the factor on its log odds that suits held-out groups."""
        folds = inner_folds(table, self.inner_folds)[0].cpu().numpy()
        if len(folds) < 2:
            return 1.0
        typed_cuts, _ = self._typed_tables()
        evidence = np.zeros_like(labels.targets)
        for held_out in folds:
            training = labels.without(held_out)
            cuts, log_odds = self._fit_lines(values[~held_out], typed_cuts, training)
            logits = refit.earned(values, cuts, log_odds).sum(0)
            evidence[held_out] = logits[held_out] - training.share @ logits[~held_out]
        weights, intercept = refit.fit_weights(evidence[None], labels)
        self.held_out_score.fill_(_balanced_accuracy(weights[0] * evidence + intercept, labels))
        return float(np.clip(weights[0], *refit.SHARPNESS_RANGE))

    def logits(self, x: Tensor) -> Tensor:
        logits = self.card.unit * self.card(x)
        if self.training:
            # The optimisers need a loss that depends on some parameter.
            logits = logits + 0 * self.soft.start
        return logits

    def penalty(self) -> Tensor:
        return self.card.unit.new_zeros(())

    def finish(self, table: FeatureTable) -> None:
        """Count the training samples that earn points at each cut."""
        counts = self.activations(table.samples.x).T @ one_hot(table.samples.y, self.n_classes)
        self.assign(counts=counts.long(), found_in=torch.zeros_like(self.card.feature))

    def validation_score(self) -> float | None:
        return None if self.held_out_score.isnan() else float(self.held_out_score)

    def describe(self) -> Description:
        """Return the card as data. A start may be a fraction, and a typed unit keeps its digits."""
        description = super().describe()
        start = self.given["start"] if self.learn == "nothing" else self.card.start.tolist()
        description["card"]["start"] = [int(points) if points == int(points) else points for points in start]
        if self.learn == "nothing":
            description["card"]["unit"] = self.given["unit"]
        return description


def _balanced_accuracy(logits: np.ndarray, labels: refit.Labels) -> float:
    """Return the mean recall of the classes that occur."""
    counts = labels.targets.sum(0)
    correct = (logits.argmax(1) == labels.targets.argmax(1)) @ labels.targets
    return float(np.mean(correct[counts > 0] / counts[counts > 0]))
