"""The rule network: a few soft rules, grown one at a time on the residuals and tuned together."""

import math

import torch
from torch import Tensor, nn

from glasswave.models.head import Description, Head, Size, cross_entropy, one_hot
from glasswave.models.rule_net.merging import merge_duplicates
from glasswave.models.rule_net.search import CUTS_PER_FEATURE, Candidates
from glasswave.models.soft_rules import SoftRules, read_rules
from glasswave.models.table import FeatureTable, Samples
from glasswave.options import Count, NonNegative, Positive, Whole

# The search holds a value for every candidate and row. Within these limits on its rows, it keeps to this many cells.
MIN_SEARCH_ROWS = 200
MAX_SEARCH_ROWS = 4000
MAX_SEARCH_CELLS = 2**26
# Weights have further to go than cuts, so they are stored this much smaller and learn that much faster.
WEIGHT_SCALE = 3.0
# Holds the logarithm of each width near its first value.
WIDTH_PENALTY = 1e-3
# The rows of jitter that are drawn. A longer batch repeats them.
JITTER_ROWS = 512


class RuleNet(Head):
    """A few soft rules, each with a weight for every class, grown one at a time and tuned together.

        f_r    = Π_c sigmoid(±(z_c − cut_c) / width_c)       over the conditions c of rule r
        logits = 3 · (bias + Σ_r f_r · weights[r])
        gain   = ½ Σ_k (Σ_n f_n·g_nk)² / (Σ_n h_n·(f_n − f̄)² + ridge)

    Each epoch adds a rule, built a condition at a time for the greatest gain, with g the residuals and h their
    curvature. In training the tested values are jittered, which keeps cuts out of narrow gaps that other subjects would
    not repeat. At the end, rules with the same tests and near-equal cuts, or that fire alike, become one where the
    probabilities barely move. Maps `(batch, features)` to `(batch, classes)` probabilities.

    Args:
        n_classes: The number of classes.
        max_rules: The most rules.
        max_conditions: The most conditions in a rule.
        swaps: How often the weakest rule gives way to a new one, once all are there.
        min_gain: The fall in loss that a further rule must be expected to bring.
        condition_gain: The share by which a further condition must raise its rule's gain.
        softness: The first width of a cut, in standard deviations within classes.
        jitter: The standard deviation of the jitter, in the same unit.
        l2: The penalty on the squared weights.

    Attributes:
        rules: The conditions' features, signs, cuts and widths.
        weights: `(rules, classes)`, the most influential rule first.
        bias: `(classes,)`.
        counts: `(rules, classes)`, the training samples that each rule matches.

    Source:
        The project's own.
    """

    def __init__(
        self,
        n_classes: int,
        *,
        max_rules: Count,
        max_conditions: Count,
        swaps: Whole,
        min_gain: NonNegative,
        condition_gain: NonNegative,
        softness: Positive,
        jitter: NonNegative,
        l2: NonNegative,
    ) -> None:
        super().__init__(n_classes)
        self.max_rules = max_rules
        self.max_conditions = max_conditions
        self.min_gain = min_gain
        self.condition_gain = condition_gain
        self.softness = softness
        self.jitter = jitter
        self.l2 = l2
        # An attribute, as TorchScript reads no global numbers.
        self.weight_scale = WEIGHT_SCALE
        self.rules = SoftRules()
        self.weights = nn.Parameter(torch.empty(0, n_classes))
        self.bias = nn.Parameter(torch.zeros(n_classes))
        self.swaps_left = nn.Buffer(torch.tensor(swaps))
        # The rows of the training table that the search uses; empty once training has ended.
        self.search_rows = nn.Buffer(torch.empty(0, dtype=torch.long))
        # The jitter, (JITTER_ROWS, rules, slots). It is drawn once, and shuffling pairs it with other samples in each
        # epoch. So training needs no random generator, and resumes exactly.
        self.noise = nn.Buffer(torch.empty(0, 0, 0))
        self.counts = nn.Buffer(torch.empty(0, n_classes, dtype=torch.long))
        # The feature values that the candidates were made from, and the candidates.
        self._candidates: tuple[Tensor, Candidates] | None = None

    def build(self, table: FeatureTable) -> None:
        """Draw the jitter and the rows of the search, and add the first rule."""
        n_candidates = CUTS_PER_FEATURE * len(table.columns)
        max_rows = max(MIN_SEARCH_ROWS, min(MAX_SEARCH_ROWS, MAX_SEARCH_CELLS // n_candidates))
        noise = table.rng.normal(0, self.jitter, (JITTER_ROWS, self.max_rules, self.max_conditions))
        self.assign(search_rows=table.sample(max_rows), noise=table.as_tensor(noise))
        self.growing.fill_(True)
        self.grow(table)

    def grow(self, table: FeatureTable) -> dict[str, float]:
        """Add the best new rule, in place of the weakest if the model is full. Growth ends when no rule helps."""
        samples = table.samples.take(self.search_rows)
        if len(self.weights) >= self.max_rules:
            self._drop_weakest(samples)
            self.swaps_left.sub_(1)

        candidates = self._search_candidates(table, samples)
        has_rules = len(self.weights) > 0
        probabilities = self.forward(samples.x) if has_rules else self.bias.softmax(0).expand(len(samples.y), -1)
        rule = candidates.propose(samples, probabilities, self.max_conditions, self.l2, 1 + self.condition_gain)
        useful = not has_rules or rule.gain >= self.min_gain
        if useful:
            self.rules.append(rule.conditions, rule.unit, self.softness * rule.unit)
            weights = rule.weights / WEIGHT_SCALE
            self.assign(weights=torch.cat([self.weights, weights[None]]))
            # The bias takes back the rule's mean effect.
            self.assign(bias=self.bias - weights * rule.mean_firing)

        if not useful or (len(self.weights) >= self.max_rules and self.swaps_left <= 0):
            self._candidates = None
            self.growing.fill_(False)
        return {"rule_net/gain": rule.gain}

    def _search_candidates(self, table: FeatureTable, samples: Samples) -> Candidates:
        """Return the candidate conditions on `samples`, which are the search's rows of `table`."""
        # Frozen features come as the same tensor in every epoch, so their candidates are made only once.
        if self._candidates is not None:
            source, candidates = self._candidates
            if source is table.samples.x:
                return candidates
        candidates = Candidates(self.scaler(samples.x), samples, self.n_classes, self.softness)
        self._candidates = (table.samples.x, candidates)
        return candidates

    def _drop_weakest(self, samples: Samples) -> None:
        """Remove the rule without which the penalised loss is least, and move its mean effect into the bias."""
        firing = self.activations(samples.x)  # (samples, rules)
        effects = WEIGHT_SCALE * (firing - firing.mean(0))[:, :, None] * self.weights  # (samples, rules, classes)
        log_p_without = (self._logits_of_firing(firing)[:, None] - effects).log_softmax(2)
        log_likelihood = (log_p_without * one_hot(samples.y, self.n_classes)[:, None]).sum(2)  # (samples, rules)
        loss_without = -samples.weight @ log_likelihood / len(firing)
        penalty_saved = self.l2 * WEIGHT_SCALE**2 * self.weights.square().sum(1)
        weakest = (loss_without - penalty_saved).argmin()

        stays = torch.arange(len(self.weights), device=firing.device) != weakest
        mean_effect = firing[:, weakest].mean() * self.weights[weakest]
        self.rules.keep(stays)
        self.assign(bias=self.bias + mean_effect, weights=self.weights[stays])

    def _tested_values(self, x: Tensor) -> Tensor:
        """Return the standard score that each condition tests, as `(batch, rules, slots)`."""
        return self.scaler.pick(x, self.rules.feature.flatten()).unflatten(1, self.rules.feature.shape)

    def _logits_of_firing(self, firing: Tensor) -> Tensor:
        return self.weight_scale * (firing @ self.weights + self.bias)

    def activations(self, x: Tensor) -> Tensor:
        return self.rules.firing(self._tested_values(x))

    def logits(self, x: Tensor) -> Tensor:
        return self._logits_of_firing(self.activations(x))

    def loss(self, batch: Samples) -> Tensor:
        """Return the cross-entropy, with jitter on the tested values until `finish` has removed it."""
        values = self._tested_values(batch.x)
        if len(self.noise):
            rows = torch.arange(len(values), device=values.device) % JITTER_ROWS
            values = values + self.rules.unit * self.noise[rows, : len(self.weights)]
        firing = self.rules.firing(values)
        return cross_entropy(self._logits_of_firing(firing), batch)

    def penalty(self) -> Tensor:
        """Return the L2 penalty on the weights, plus a penalty on how far the widths have moved."""
        width_drift = (self.rules.log_width - math.log(self.softness)).square().sum()
        weight_penalty = self.l2 * WEIGHT_SCALE**2 * self.weights.square().sum()
        return weight_penalty + WIDTH_PENALTY * width_drift

    def finish(self, table: FeatureTable) -> None:
        """Merge duplicate rules, sort the rules by their influence, and count the samples that each matches."""
        x = table.thinned(MAX_SEARCH_ROWS).samples.x
        weights = WEIGHT_SCALE * self.weights
        bias = WEIGHT_SCALE * self.bias
        weights, bias = merge_duplicates(self.rules, weights, bias, self.scaler(x))
        if len(weights) < len(self.weights):
            self.assign(weights=weights / WEIGHT_SCALE, bias=bias / WEIGHT_SCALE)

        influence = self.activations(x).std(0) * self.weights.std(1)
        order = influence.argsort(descending=True, stable=True)
        self.rules.keep(order)
        self.assign(weights=self.weights[order])

        counts = self.rules.class_counts(self.scaler(table.samples.x), table.samples.y, self.n_classes)
        self.assign(counts=counts, noise=self.noise[:0], search_rows=self.search_rows[:0])

    def features_read(self) -> Tensor:
        return self.rules.features_tested()

    def printed_class(self, x: Tensor) -> Tensor:
        return read_rules(self.describe(), x)

    def describe(self) -> Description:
        """Return the rules as data, each filed under the class that it favours most."""
        # Only differences between classes count, so a rule's least weight is shown as 0.
        weights = WEIGHT_SCALE * (self.weights - self.weights.amin(1, keepdim=True))
        rules = zip(
            self.rules.describe(self.scaler),
            weights.argmax(1).tolist(),
            weights.tolist(),
            self.counts.tolist(),
            strict=True,
        )
        return {
            "kind": "rules",
            "combine": "softmax",
            "crisp": False,
            "tolerance": None,
            "bias": (WEIGHT_SCALE * self.bias).tolist(),
            "rules": [
                {
                    "conditions": conditions,
                    "class": label,
                    "weights": rule_weights,
                    "support": matches[label],
                    "matches": sum(matches),
                }
                for conditions, label, rule_weights, matches in rules
            ],
        }

    def size(self) -> Size:
        """Return the model's size. The parameters are the cuts and widths, and the free weights and biases."""
        n_rules = len(self.weights)
        n_conditions = self.rules.count()
        n_weights = (n_rules + 1) * (self.n_classes - 1)
        return Size(rules=n_rules, conditions=n_conditions, parameters=2 * n_conditions + n_weights)
