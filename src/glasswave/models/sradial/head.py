"""Coufal, "EEG Signals Classification by S-shaped Radial Implicative Fuzzy Systems", kept coherent by projection."""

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
FIRST_GAIN = 2.0
MIN_WIDTH, TIED = 0.05, 1e-6
# With steps rejected rather than projected, the consequents keep this much room for the antecedents to move in.
SLACK = 0.1
RETREATS = (1 / 2, 1 / 4, 1 / 16, 0.0)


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
        self.gaussian, self.radial_only = shape == "gaussian", radial_only
        self.quantifier = Quantifier(quantifier, base, cp, alpha)
        self.limits = {
            "longest": max_conditions,
            "max_features": max_features,
            "max_inputs": max_inputs,
            "max_rules": max_rules,
        }
        self.forward_search, self.fits_implication = input_search == "forward", output == "implication"
        self.coherence, self.decision, self.overlap_penalty = str(coherence), str(decision), overlap_penalty
        self.inputs = nn.Buffer(torch.empty(0, dtype=torch.long))
        self.category = nn.Buffer(torch.empty(0, 0, dtype=torch.long))
        self.membership = nn.Buffer(torch.empty(0, n_classes))
        self.support = nn.Buffer(torch.empty(0))
        self.accepted = nn.Buffer(torch.empty(0))
        self.centres = nn.Parameter(torch.empty(0, 0))
        self.log_widths = nn.Parameter(torch.empty(0, 0))
        self.consequents = nn.Parameter(torch.empty(0, n_classes))
        self.log_gain = nn.Parameter(torch.tensor(FIRST_GAIN).log())

    def build(self, table: FeatureTable) -> None:
        samples = table.thinned(SEARCH_ROWS).samples
        z = self.scaler(samples.x)
        inputs, category, label = find_rule_base(
            z, samples, self.n_classes, self.quantifier, forward=self.forward_search, **self.limits
        )
        # The categories' edges and middles. The outer edges are trimmed, or one outlier would set a width.
        marks = z[:, inputs].quantile(z.new_tensor([0.02, 1 / 6, 1 / 3, 1 / 2, 2 / 3, 5 / 6, 0.98]), dim=0)
        centres, widths = marks[1::2], (marks[2::2] - marks[:-1:2]) / 2
        # Most raw powers lie within a sliver of a standard deviation. Widened sets would all overlap there, and the
        # implication has no gradient that parts them, so for it only the empty interval of tied values is widened.
        widths = torch.where(widths > (TIED if self.fits_implication else MIN_WIDTH), widths, MIN_WIDTH)
        membership, picks = one_hot(label, self.n_classes), category.clamp_min(0)
        self.assign(inputs=inputs, category=category, membership=membership, consequents=membership)
        self.assign(centres=centres.gather(0, picks), log_widths=widths.gather(0, picks).log())
        if self.coherence != "none":
            self.assign(consequents=self._wanted_consequents())
        self.project()

    def _falls(self) -> tuple[Tensor, Tensor]:
        """Whether each set falls off below its centre, and above it. Low is a Z set, and high an S set."""
        used = self.category >= 0
        if self.radial_only:
            return used, used
        return self.category > 0, used & (self.category < 2)

    def _distances(self, x: Tensor) -> Tensor:
        """`(batch, rules)`: the norm of `(z - centre) / width`, counted only on the sides where a set falls off."""
        below, above = self._falls()
        offsets = (self.scaler.pick(x, self.inputs)[:, None] - self.centres) / self.log_widths.exp()
        offsets = offsets.relu() * above + (-offsets).relu() * below
        return (offsets.square().sum(2) + 1e-12).sqrt() if self.gaussian else offsets.amax(2)

    def activations(self, x: Tensor) -> Tensor:
        distances = self._distances(x)
        return (-distances.square()).exp() if self.gaussian else (1 - distances).clamp_min(0)

    def _nearest(self, x: Tensor) -> Tensor:
        return (self._distances(x)[:, :, None] + 1e30 * (1 - self.membership)).amin(1)

    def logits(self, x: Tensor) -> Tensor:
        return -self.log_gain.exp() * self._nearest(x)

    def admissible(self, x: Tensor) -> Tensor:
        return (self.activations(x)[:, :, None] - self.consequents).amax(1) <= 0

    def forward(self, x: Tensor) -> Tensor:
        if self.decision == "firing":
            return self.logits(x).softmax(1)
        return (self.consequents.sum(0) - 100.0 * (~self.admissible(x)).to(x.dtype)).softmax(1)

    def overlaps(self) -> Tensor:
        return overlaps(self.centres, self.log_widths.exp(), *self._falls(), self.gaussian)

    def _wanted_consequents(self, overlap: Tensor | None = None) -> Tensor:
        required = required_consequents(self.overlaps() if overlap is None else overlap, self.membership)
        return (required + SLACK * (self.coherence == "reject")).clamp_max(1).detach()

    def is_coherent(self) -> bool:
        return bool((self.consequents >= required_consequents(self.overlaps(), self.membership)).all())

    def class_degrees(self, x: Tensor) -> Tensor | None:
        if not self.fits_implication:
            return None
        # Projected consequents follow the overlaps, and the gradient must know what a wider set costs.
        projected = self.coherence == "project"
        consequents = required_consequents(self.overlaps(), self.membership) if projected else self.consequents
        return implied(self.activations(x), consequents, self.gaussian)

    def loss(self, batch: Samples) -> Tensor:
        """Rules should also fire on their own samples: one that never fires rules nothing out."""
        nearest = self._nearest(batch.x)
        away = (nearest.gather(1, batch.y[:, None])[:, 0].clamp_max(3) * batch.weight).mean()
        logits, degrees = -self.log_gain.exp() * nearest, self.class_degrees(batch.x)
        error = cross_entropy(logits, batch) if degrees is None else squared_error(degrees, batch)
        return error + self.overlap_penalty * away

    def penalty(self) -> Tensor:
        """Rules of different classes should overlap little, and the consequents follow what the overlaps demand."""
        overlap, differ = self.overlaps(), 1 - self.membership @ self.membership.T
        apart = self.overlap_penalty * (overlap * differ).sum() / differ.sum()
        if self.fits_implication:
            return apart  # The error itself tunes the consequents.
        wanted = self.membership if self.coherence == "none" else self._wanted_consequents(overlap)
        return apart + 0.1 * (self.consequents - wanted).square().mean()

    def project(self) -> None:
        self.consequents.copy_(torch.maximum(self.consequents.clamp(0, 1), self.membership))
        if self.coherence == "project":
            wanted = self._wanted_consequents()
            self.consequents.copy_(wanted if self.fits_implication else torch.maximum(self.consequents, wanted))
        elif self.coherence == "reject":
            self._retreat()

    def _retreat(self) -> None:
        """Reject an incoherent step. Shorter ones are tried first, or Adam would offer the same step for ever."""
        moved = [self.centres, self.log_widths, self.consequents]
        proposed = torch.cat([parameter.flatten() for parameter in moved])
        for share in RETREATS:
            if self.is_coherent():
                break
            shorter = self.accepted.lerp(proposed, share)
            for parameter, values in zip(moved, shorter.split([p.numel() for p in moved]), strict=True):
                parameter.copy_(values.view_as(parameter))
        self.assign(accepted=torch.cat([parameter.flatten() for parameter in moved]))

    def finish(self, table: FeatureTable) -> None:
        """Drop the rules that are nearest to no sample of their class, and tighten the consequents of the others."""
        support = self._support(table.samples)
        # In the implication, a rule counts wherever it rules a class out, even if it is never the nearest.
        kept = (support > 0) | (self.membership @ (support @ self.membership) == 0) | self.fits_implication
        by_rule = ("category", "membership", "centres", "log_widths", "consequents")
        self.assign(**{name: getattr(self, name)[kept] for name in by_rule})
        self.assign(support=self._support(table.samples), accepted=self.accepted[:0])
        if self.coherence == "project":
            self.consequents.copy_(self._wanted_consequents())

    def _support(self, samples: Samples) -> Tensor:
        nearest = self._distances(samples.x).argmin(1)
        return self.membership[nearest, samples.y] @ one_hot(nearest, len(self.membership))

    def features_read(self) -> Tensor:
        return self.inputs

    def printed_class(self, x: Tensor) -> Tensor:
        return read_fuzzy(self.describe(), x)

    def describe(self) -> Description:
        scaler, rules = self.scaler, []
        for number, label in enumerate(self.membership.argmax(1).tolist()):
            sets = self.category[number], self.centres[number], self.log_widths[number].exp()
            conditions = [
                {
                    "feature": feature,
                    "term": TERMS[category],
                    "form": "radial" if self.radial_only else ("Z", "radial", "S")[category],
                    "centre": scaler.position(feature, centre),
                    "width": scaler.distance(feature, width),
                    "scale": scaler.scale_name(feature),
                }
                for feature, category, centre, width in zip(*(t.tolist() for t in (self.inputs, *sets)), strict=True)
                if category >= 0
            ]
            consequent, support = self.consequents[number].tolist(), int(self.support[number])
            rules.append({"conditions": conditions, "class": label, "consequent": consequent, "support": support})
        shape = "gaussian" if self.gaussian else "triangular"
        return {
            "kind": "fuzzy",
            "shape": shape,
            "decision": self.decision,
            "gain": float(self.log_gain.exp()),
            "rules": rules,
        }

    def size(self) -> Size:
        rules, conditions = len(self.membership), int((self.category >= 0).sum())
        return Size(rules, conditions, 2 * conditions + rules * (self.n_classes - 1) + 1)
