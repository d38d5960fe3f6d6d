"""`rules.txt`: the whole model in words, rendered from its description."""

from glasswave.report.numbers import figure, percent, quantity
from glasswave.report.statements import Description, feature_use, input_symbols, statements, sum_text

LISTED_FEATURES = 20
LISTED_LOADINGS = 4


def _reading_of_rules(model: Description) -> list[str]:
    if model["combine"] == "vote":
        lines = ["Each matching rule votes with its weight. Where none matches, the model abstains."]
        if model["rules_found"] > len(model["rules"]):
            lines.append(f"These are the strongest {len(model['rules'])} of the {model['rules_found']} rules found.")
        return lines
    starts = ", ".join(f"{name} {figure(bias, 2)}" for name, bias in zip(model["classes"], model["bias"], strict=True))
    lines = [f"Each class starts from its own score ({starts}), and every rule adds its weight as far as it holds."]
    if not model["crisp"]:
        lines.append("Cuts are soft: a condition holds by half at its cut.")
    if model["tolerance"]:
        lines.append(f"The model abstains unless a class reaches {percent(1 - model['tolerance'])}.")
    return lines


def _reading_of_polynomials(model: Description) -> list[str]:
    lines, entries = [], {entry["feature"]: entry for entry in model["inputs"]}
    for index, symbol in input_symbols(model).items():
        entry, feature = entries[index], model["features"][index]
        name = f"log10 of {feature['name']}" if entry["scale"] == "log10" else feature["name"]
        bounds = f"{quantity(entry['low'], feature['unit'])} to {quantity(entry['high'], feature['unit'])}"
        lines.append(f"{symbol} = {name}, held within {bounds}")
    low, high = model["output_bounds"]
    lines.append(f"Every y is held within {figure(low)} to {figure(high)}.")
    for k, name in enumerate(model["classes"]):
        terms = [(row[k], f"y{y + 1}") for y, row in zip(model["outputs"], model["readout"], strict=True) if row[k]]
        lines.append(f"score of {name} = {sum_text(model['bias'][k], terms)}")
    return [*lines, "The probabilities are the softmax of the scores."]


def reading(model: Description) -> list[str]:
    """How the statements make up a decision."""
    if model["kind"] == "rules":
        return _reading_of_rules(model)
    if model["kind"] == "polynomials":
        return _reading_of_polynomials(model)
    if model["kind"] == "tree":
        return ["A window belongs to every leaf by degree. The probabilities are the leaves' confidences, so weighted."]
    if model["kind"] == "fuzzy":
        choice = "whose rule fires most" if model["decision"] == "firing" else "that the rules allow most overall"
        return [f"A class is compatible unless a rule rules it out. The decision is the compatible class {choice}."]
    ranked = list(feature_use(model).items())[:LISTED_FEATURES]
    shares = [f"{percent(share):>6}  {model['features'][feature]['name']}" for feature, share in ranked]
    return ["This model has no rules. Feature importance, as each feature's share of the model's sensitivity:", *shares]


def _components(model: Description) -> list[str]:
    lines = []
    for feature in (model["features"][index] for index in sorted(feature_use(model))):
        if loadings := sorted(feature["loadings"], key=lambda loading: -abs(loading["weight"]))[:LISTED_LOADINGS]:
            parts = ", ".join(f"{loading['name']} ({loading['weight']:+.2f})" for loading in loadings)
            lines.append(f"{feature['name']} loads most on: {parts}")
    return lines


def model_text(model: Description) -> str:
    blocks = [[statement.text for statement in statements(model)], reading(model), _components(model)]
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"
