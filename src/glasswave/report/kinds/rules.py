"""The kind `rules`: conjunctions of cuts, each with a weight for every class."""

from glasswave.models.head import Description
from glasswave.models.soft_rules import MENTIONED_WEIGHT
from glasswave.report.kinds.base import Kind, Statement, if_then
from glasswave.report.text.numbers import figure, percent, quantity


class Rules(Kind):
    """Renders IF–THEN rules, which either vote or add their weights to the classes' scores."""

    def statements(self) -> list[Statement]:
        return [_rule_statement(self.model, rule) for rule in self.model["rules"]]

    def reading(self) -> list[str]:
        if self.model["combine"] == "vote":
            return _how_rules_vote(self.model)
        return _how_rules_add_up(self.model)


def _rule_statement(model: Description, rule: Description) -> Statement:
    """Return a rule in words, with its cuts in physical units."""
    conditions = []
    for condition in rule["conditions"]:
        feature = model["features"][condition["feature"]]
        operator = condition["op"].replace("<=", "≤")
        cut = quantity(condition["cut"], feature["unit"])
        conditions.append((condition["feature"], f"{feature['name']} {operator} {cut}"))

    rule_class = rule["class"]
    weights = rule["weights"]
    other_classes = [
        (weight, name)
        for label, (weight, name) in enumerate(zip(weights, model["classes"], strict=True))
        if label != rule_class and abs(weight) >= MENTIONED_WEIGHT
    ]
    details = f"support {rule['support']}, weight {figure(weights[rule_class], 2)}"
    if other_classes:
        other_classes.sort(reverse=True)
        details += "; also " + ", ".join(f"{name} {figure(weight, 2)}" for weight, name in other_classes)
    return if_then(conditions, f"{model['classes'][rule_class]} ({details})", weights)


def _how_rules_vote(model: Description) -> list[str]:
    sentences = ["Each matching rule votes with its weight. Where none matches, the model abstains."]
    n_kept = len(model["rules"])
    if model["rules_found"] > n_kept:
        sentences.append(f"These are the strongest {n_kept} of the {model['rules_found']} rules found.")
    return sentences


def _how_rules_add_up(model: Description) -> list[str]:
    biases = zip(model["classes"], model["bias"], strict=True)
    starts = ", ".join(f"{name} {figure(bias, 2)}" for name, bias in biases)
    sentences = [f"Each class starts from its own score ({starts}), and every rule adds its weight as far as it holds."]
    if not model["crisp"]:
        sentences.append("Cuts are soft: a condition holds by half at its cut.")
    if model["tolerance"]:
        sentences.append(f"The model abstains unless a class reaches {percent(1 - model['tolerance'])}.")
    return sentences
