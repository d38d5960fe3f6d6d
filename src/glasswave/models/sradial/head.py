"""Coufal's S-shaped radial implicative fuzzy system, as a head that stays coherent while it is tuned."""

from typing import Annotated, Literal

import torch
from pydantic import Field
from torch import Tensor, nn

from glasswave.models.head import Description, Head, Size, cross_entropy, one_hot, squared_error
from glasswave.models.sradial.coherence import implied, overlaps, required_consequents
from glasswave.models.sradial.guha import MAX_LENGTH, TERMS, Quantifier
from glasswave.models.sradial.reading import read_fuzzy
from glasswave.models.sradial.structure import find_rule_base
from glasswave.models.table import FeatureTable, Samples
from glasswave.options import Count, NonNegative, Positive, Share

SEARCH_ROWS = 3000
INITIAL_GAIN = 2.0
# In standard deviations: the first width of a set that would be too narrow, and the width that counts as 0.
MIN_WIDTH = 0.05
ZERO_WIDTH = 1e-6
# With steps rejected rather than projected, the consequents keep this much room for the antecedents to move in.
SLACK = 0.1
# The shares of an incoherent step that are tried in its place, one after another.
BACKTRACK_SHARES = (1 / 2, 1 / 4, 1 / 16, 0.0)
# The form of the sets for low, medium and high.
FORMS = ("Z", "radial", "S")


class SRadial(Head):
    """Implicative fuzzy rules on Z-shaped, radial and S-shaped sets, found by GUHA and kept coherent.

        u_ji     = |z_i − centre_ji| / width_ji        0 on the flat side of a Z or S set, and for an unused input
        gaussian:    d_j = √(Σ_i u_ji²),  A_j = exp(−d_j²)
        triangular:  d_j = max_i u_ji,    A_j = max(0, 1 − d_j)
        logit[k] = −gain · min_j d_j                   over the rules j of class k
        class k is compatible  ⇔  A_j ≤ B[j, k] for every j
        the base is coherent   ⇐  B[i, class of j] ≥ sup min(A_i, A_j) for all i and j

    Compatible classes are those where Goguen's implication (Gaussians) or Gödel's (triangles) is 1, and a coherent base
    has one at every input. Maps `(batch, features)` to `(batch, classes)` probabilities.

    Args:
        n_classes: The number of classes.
        shape: `gaussian` or `triangular`.
        radial_only: Make the low and high sets radial too.
        quantifier: How GUHA rates a four-fold table: `equivalence` (a + d)/n, `implication` a/(a + b), or `fisher`.
        base: The least support a: a count or, below 1, a share of the class.
        cp: The least strength of equivalence and implication.
        alpha: The level of Fisher's test.
        max_conditions: The most conditions in a rule.
        max_features: The most features that GUHA searches. Of more, `guha` takes the most discerning.
        max_inputs: The most features that the rules share.
        max_rules: The most rules, though every class gets one.
        coherence: After a step, `project` raises B, `reject` shortens or undoes an incoherent step, `none` lets it be.
        decision: `firing` uses the logits; `column_sum` takes the compatible class with the greatest Σ_j B[j, k].
        overlap_penalty: The weight of overlaps between classes, and of a sample's distance to its class's rules.
        input_search: `forward` takes inputs that complement each other; `guha` those of the strongest hypotheses.
        output: What tuning fits to the classes: the `softmax` of the logits, or, by squared error, the paper's
            `implication`, `min_j (A_j → B[j, k])`.

    Attributes:
        inputs: The shared features.
        category, centres, log_widths: `(rules, inputs)` each. Categories 0 to 2 are low to high, and −1 is unused.
        membership, consequents: `(rules, classes)` each: the rules' classes, one-hot, and B.
        log_gain: The logarithm of the gain.
        support: `(rules,)`, the training samples of a rule's class to which it is the nearest rule.
        accepted: With `coherence="reject"`, the last coherent parameters, flattened.

    Source:
        Coufal, "EEG Signals Classification by S-shaped Radial Implicative Fuzzy Systems". The condition for coherence
        and the projection are the project's own.
    """

    def __init__(
        self,
        n_classes: int,
        *,
        shape: Literal["gaussian", "triangular"],
        radial_only: bool,
        quantifier: Literal["equivalence", "implication", "fisher"],
        base: Positive,
        cp: Share,
        alpha: Annotated[float, Field(gt=0, le=1)],
        max_conditions: Annotated[int, Field(ge=1, le=MAX_LENGTH)],
        max_features: Annotated[int, Field(ge=1, le=64)],
        max_inputs: Count,
        max_rules: Annotated[int, Field(ge=1, le=200)],
        coherence: Literal["project", "reject", "none"],
        decision: Literal["firing", "column_sum"],
        overlap_penalty: NonNegative,
        input_search: Literal["forward", "guha"] = "guha",
        output: Literal["softmax", "implication"] = "softmax",
    ) -> None:
        super().__init__(n_classes)
        self.gives_sets = True
        self.gaussian = shape == "gaussian"
        self.radial_only = radial_only
        self.quantifier = Quantifier(quantifier, base, cp, alpha)
        self.limits = {
            "max_conditions": max_conditions,
            "max_features": max_features,
            "max_inputs": max_inputs,
            "max_rules": max_rules,
        }
        self.forward_search = input_search == "forward"
        self.fits_implication = output == "implication"
        self.coherence = str(coherence)
        self.decision = str(decision)
        self.overlap_penalty = overlap_penalty
        self.inputs = nn.Buffer(torch.empty(0, dtype=torch.long))
        self.category = nn.Buffer(torch.empty(0, 0, dtype=torch.long))
        self.membership = nn.Buffer(torch.empty(0, n_classes))
        self.support = nn.Buffer(torch.empty(0))
        self.accepted = nn.Buffer(torch.empty(0))
        self.centres = nn.Parameter(torch.empty(0, 0))
        self.log_widths = nn.Parameter(torch.empty(0, 0))
        self.consequents = nn.Parameter(torch.empty(0, n_classes))
        self.log_gain = nn.Parameter(torch.tensor(INITIAL_GAIN).log())

    def build(self, table: FeatureTable) -> None:
        """Find crisp rules by GUHA, give each condition a fuzzy set, and make the consequents coherent."""
        samples = table.thinned(SEARCH_ROWS).samples
        z = self.scaler(samples.x)
        inputs, category, label = find_rule_base(
            z, samples, self.n_classes, self.quantifier, forward=self.forward_search, **self.limits
        )
        membership = one_hot(label, self.n_classes)
        self.assign(inputs=inputs, category=category, membership=membership, consequents=membership)

        centres, widths = self._initial_sets(z[:, inputs])
        # An input that a rule does not read gets the low set, which has no effect.
        term = category.clamp_min(0)
        self.assign(centres=centres.gather(0, term), log_widths=widths.gather(0, term).log())
        if self.coherence != "none":
            self.assign(consequents=self._target_consequents())
        self.project()

    def _initial_sets(self, z: Tensor) -> tuple[Tensor, Tensor]:
        """Return the `(3, inputs)` centres and widths of the low, medium and high sets of `(samples, inputs)`."""
        # The categories' edges and middles. The outer edges are trimmed, or one outlier would set a width.
        quantiles = z.quantile(z.new_tensor([0.02, 1 / 6, 1 / 3, 1 / 2, 2 / 3, 5 / 6, 0.98]), dim=0)
        edges = quantiles[0::2]
        centres = quantiles[1::2]
        widths = (edges[1:] - edges[:-1]) / 2
        # Most raw powers lie within a sliver of a standard deviation. Widened sets would all overlap there, and the
        # implication has no gradient that parts them, so for it only the empty interval of tied values is widened.
        too_narrow = ZERO_WIDTH if self.fits_implication else MIN_WIDTH
        return centres, torch.where(widths > too_narrow, widths, MIN_WIDTH)

    def _falling_sides(self) -> tuple[Tensor, Tensor]:
        """Return `(rules, inputs)` masks of the sets that fall off below their centre, and above it.

        Low is a Z set, which falls only above, and high is an S set, which falls only below.
        """
        used = self.category >= 0
        if self.radial_only:
            return used, used
        return self.category > 0, used & (self.category < 2)

    def _distances(self, x: Tensor) -> Tensor:
        """Return the `(batch, rules)` norm of `(z - centre) / width`, counted only where a set falls off."""
        falls_below, falls_above = self._falling_sides()
        z = self.scaler.pick(x, self.inputs)
        offsets = (z[:, None] - self.centres) / self.log_widths.exp()  # (batch, rules, inputs)
        offsets = offsets.relu() * falls_above + (-offsets).relu() * falls_below
        if self.gaussian:
            return (offsets.square().sum(2) + 1e-12).sqrt()
        return offsets.amax(2)

    def activations(self, x: Tensor) -> Tensor:
        """Return how strongly each rule fires, from 0 to 1, as `(batch, rules)`."""
        distances = self._distances(x)
        if self.gaussian:
            return (-distances.square()).exp()
        return (1 - distances).clamp_min(0)

    def _class_distances(self, x: Tensor) -> Tensor:
        """Return the `(batch, classes)` distance to the nearest rule of each class."""
        # (batch, rules, classes), with each rule out of reach for the other classes
        distances = self._distances(x)[:, :, None] + 1e30 * (1 - self.membership)
        return distances.amin(1)

    def logits(self, x: Tensor) -> Tensor:
        return -self.log_gain.exp() * self._class_distances(x)

    def admissible(self, x: Tensor) -> Tensor:
        """Return a `(batch, classes)` mask of the classes that are compatible with every rule."""
        excess = self.activations(x)[:, :, None] - self.consequents  # (batch, rules, classes)
        return excess.amax(1) <= 0

    def forward(self, x: Tensor) -> Tensor:
        if self.decision == "firing":
            return self.logits(x).softmax(1)
        column_sums = self.consequents.sum(0)
        incompatible = (~self.admissible(x)).to(x.dtype)
        return (column_sums - 100.0 * incompatible).softmax(1)

    def overlaps(self) -> Tensor:
        """Return the `(rules, rules)` highest degree to which two rules fire at the same input."""
        falls_below, falls_above = self._falling_sides()
        return overlaps(self.centres, self.log_widths.exp(), falls_below, falls_above, self.gaussian)

    def _target_consequents(self, overlap: Tensor | None = None) -> Tensor:
        """Return the least coherent consequents, with slack if steps are rejected, and without a gradient."""
        if overlap is None:
            overlap = self.overlaps()
        slack = SLACK if self.coherence == "reject" else 0.0
        return (required_consequents(overlap, self.membership) + slack).clamp_max(1).detach()

    def is_coherent(self) -> bool:
        """Return whether the consequents guarantee a compatible class at every input."""
        required = required_consequents(self.overlaps(), self.membership)
        return bool((self.consequents >= required).all())

    def class_degrees(self, x: Tensor) -> Tensor | None:
        """Return the implication's `(batch, classes)` output if tuning fits that, and otherwise None."""
        if not self.fits_implication:
            return None
        # Projected consequents follow the overlaps, and the gradient must know what a wider set costs.
        projected = self.coherence == "project"
        consequents = required_consequents(self.overlaps(), self.membership) if projected else self.consequents
        return implied(self.activations(x), consequents, self.gaussian)

    def loss(self, batch: Samples) -> Tensor:
        """Return the classification error, plus a penalty on each sample's distance to the rules of its class.

        Rules should fire on their own samples: a rule that never fires rules nothing out.
        """
        class_distances = self._class_distances(batch.x)
        true_class_distance = class_distances.gather(1, batch.y[:, None])[:, 0]
        mean_distance = (true_class_distance.clamp_max(3) * batch.weight).mean()
        logits = -self.log_gain.exp() * class_distances
        degrees = self.class_degrees(batch.x)
        error = cross_entropy(logits, batch) if degrees is None else squared_error(degrees, batch)
        return error + self.overlap_penalty * mean_distance

    def penalty(self) -> Tensor:
        """Return the penalty on overlaps between rules of different classes, and on consequents off their target."""
        overlap = self.overlaps()
        classes_differ = 1 - self.membership @ self.membership.T  # (rules, rules)
        overlap_term = self.overlap_penalty * (overlap * classes_differ).sum() / classes_differ.sum()
        if self.fits_implication:
            return overlap_term  # The error itself tunes the consequents.
        target = self.membership if self.coherence == "none" else self._target_consequents(overlap)
        return overlap_term + 0.1 * (self.consequents - target).square().mean()

    def project(self) -> None:
        """Bring the consequents back between 0 and 1, with 1 for a rule's own class, and restore coherence."""
        self.consequents.copy_(torch.maximum(self.consequents.clamp(0, 1), self.membership))
        if self.coherence == "project":
            target = self._target_consequents()
            self.consequents.copy_(target if self.fits_implication else torch.maximum(self.consequents, target))
        elif self.coherence == "reject":
            self._backtrack()

    def _backtrack(self) -> None:
        """Shorten the last step until the rule base is coherent, or else undo the step.

        Shorter steps are tried first, or Adam would offer the same step for ever.
        """
        parameters = [self.centres, self.log_widths, self.consequents]
        sizes = [parameter.numel() for parameter in parameters]
        proposed = torch.cat([parameter.flatten() for parameter in parameters])
        for share in BACKTRACK_SHARES:
            if self.is_coherent():
                break
            shorter = self.accepted.lerp(proposed, share)
            for parameter, values in zip(parameters, shorter.split(sizes), strict=True):
                parameter.copy_(values.view_as(parameter))
        self.assign(accepted=torch.cat([parameter.flatten() for parameter in parameters]))

    def finish(self, table: FeatureTable) -> None:
        """Drop the rules that are nearest to no sample of their class, and tighten the consequents of the others."""
        support = self._support(table.samples)
        class_support = support @ self.membership
        class_has_no_support = self.membership @ class_support == 0  # (rules,)
        # In the implication, a rule counts wherever it rules a class out, even if it is never the nearest.
        kept = (support > 0) | class_has_no_support | self.fits_implication
        self.assign(
            category=self.category[kept],
            membership=self.membership[kept],
            centres=self.centres[kept],
            log_widths=self.log_widths[kept],
            consequents=self.consequents[kept],
        )
        self.assign(support=self._support(table.samples), accepted=self.accepted[:0])
        if self.coherence == "project":
            self.consequents.copy_(self._target_consequents())

    def _support(self, samples: Samples) -> Tensor:
        """Return, for each rule, the number of samples of its class to which it is the nearest rule."""
        nearest_rule = self._distances(samples.x).argmin(1)
        is_correct = self.membership[nearest_rule, samples.y]
        return is_correct @ one_hot(nearest_rule, len(self.membership))

    def features_read(self) -> Tensor:
        return self.inputs

    def printed_class(self, x: Tensor) -> Tensor:
        return read_fuzzy(self.describe(), x)

    def describe(self) -> Description:
        rules = [
            {
                "conditions": self._describe_conditions(rule),
                "class": label,
                "consequent": self.consequents[rule].tolist(),
                "support": int(self.support[rule]),
            }
            for rule, label in enumerate(self.membership.argmax(1).tolist())
        ]
        return {
            "kind": "fuzzy",
            "shape": "gaussian" if self.gaussian else "triangular",
            "decision": self.decision,
            "gain": float(self.log_gain.exp()),
            "rules": rules,
        }

    def _describe_conditions(self, rule: int) -> list[Description]:
        """Return one rule's conditions for rules.json, with centres and widths on the features' own scales."""
        sets = zip(
            self.inputs.tolist(),
            self.category[rule].tolist(),
            self.centres[rule].tolist(),
            self.log_widths[rule].exp().tolist(),
            strict=True,
        )
        return [
            {
                "feature": feature,
                "term": TERMS[category],
                "form": "radial" if self.radial_only else FORMS[category],
                "centre": self.scaler.position(feature, centre),
                "width": self.scaler.distance(feature, width),
                "scale": self.scaler.scale_name(feature),
            }
            for feature, category, centre, width in sets
            if category >= 0
        ]

    def size(self) -> Size:
        n_rules = len(self.membership)
        n_conditions = int((self.category >= 0).sum())
        # A centre and a width for each condition, each rule's consequents for the other classes, and the gain.
        n_parameters = 2 * n_conditions + n_rules * (self.n_classes - 1) + 1
        return Size(n_rules, n_conditions, n_parameters)
