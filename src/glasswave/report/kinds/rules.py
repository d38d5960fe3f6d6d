"""`rules`: conjunctions of cuts, each with a weight for every class."""

from glasswave.models.head import Description
from glasswave.report.kinds.base import Kind, Statement, if_then
from glasswave.report.text.numbers import figure, percent, quantity

# A class whose weight is smaller than this is not mentioned in a rule's text.
MENTIONED_WEIGHT = 0.05


def _rule(model: Description, rule: Description) -> Statement:
    tests = []
    for condition in rule["conditions"]:
        feature = model["features"][condition["feature"]]
        operator = condition["op"].replace("<=", "≤")
        tests.append(
            (condition["feature"], f"{feature['name']} {operator} {quantity(condition['cut'], feature['unit'])}")
        )
    own, weights = rule["class"], rule["weights"]
    others = [(w, name) for k, (w, name) in enumerate(zip(weights, model["classes"], strict=True)) if k != own]
    also = ", ".join(f"{name} {figure(w, 2)}" for w, name in sorted(others, reverse=True) if abs(w) >= MENTIONED_WEIGHT)
    details = f"support {rule['support']}, weight {figure(weights[own], 2)}{'; also ' * bool(also)}{also}"
    return if_then(tests, f"{model['classes'][own]} ({details})", weights)


class Rules(Kind):
    def statements(self) -> list[Statement]:
        return [_rule(self.model, rule) for rule in self.model["rules"]]

    def reading(self) -> list[str]:
        model = self.model
        if model["combine"] == "vote":
            lines = ["Each matching rule votes with its weight. Where none matches, the model abstains."]
            if model["rules_found"] > len(model["rules"]):
                lines.append(
                    f"These are the strongest {len(model['rules'])} of the {model['rules_found']} rules found."
                )
            return lines
        starts = ", ".join(
            f"{name} {figure(bias, 2)}" for name, bias in zip(model["classes"], model["bias"], strict=True)
        )
        lines = [f"Each class starts from its own score ({starts}), and every rule adds its weight as far as it holds."]
        if not model["crisp"]:
            lines.append("Cuts are soft: a condition holds by half at its cut.")
        if model["tolerance"]:
            lines.append(f"The model abstains unless a class reaches {percent(1 - model['tolerance'])}.")
        return lines
