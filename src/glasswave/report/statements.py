"""A model's description as sentences: one for each rule, leaf or polynomial, in the order of its activations."""

from dataclasses import dataclass
from typing import Any

from glasswave.report.numbers import figure, percent, quantity

Description = dict[str, Any]
# A class whose weight is smaller than this is not mentioned in a rule's text.
MENTIONED_WEIGHT = 0.05


@dataclass(frozen=True)
class Statement:
    """`tests` are the features that it reads, each with its words; `weights` say what it adds to each class."""

    text: str
    tests: list[tuple[int, str]]
    weights: list[float]


def _if_then(tests: list[tuple[int, str]], conclusion: str, weights: list[float]) -> Statement:
    return Statement(f"IF {' AND '.join(words for _, words in tests) or 'always'} THEN {conclusion}", tests, weights)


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
    return _if_then(tests, f"{model['classes'][own]} ({details})", weights)


def _fuzzy_rule(model: Description, rule: Description) -> Statement:
    tests = []
    for condition in rule["conditions"]:
        feature = model["features"][condition["feature"]]
        bound = {"Z": "≤", "radial": "≈", "S": "≥"}[condition["form"]]
        core = quantity(condition["centre"], feature["unit"])
        tests.append((condition["feature"], f"{feature['name']} is {condition['term']} ({bound} {core})"))
    own = rule["class"]
    others = [(k, name) for k, name in enumerate(model["classes"]) if k != own]
    allowed = ", ".join(f"{name} {rule['consequent'][k]:.2f}" for k, name in others)
    conclusion = f"{model['classes'][own]} (support {rule['support']}; rules out, when firing above: {allowed})"
    return _if_then(tests, conclusion, [float(k == own) for k in range(len(model["classes"]))])


def _leaf(model: Description, leaf: Description) -> Statement:
    tests = []
    for level, value in zip(model["levels"], leaf["path"], strict=False):
        feature = model["features"][level["feature"]]
        bound = "≤" if value == 0 else "≥" if value == len(level["centres"]) - 1 else "≈"
        core = quantity(level["centres"][value], feature["unit"])
        tests.append((level["feature"], f"{feature['name']} is {level['terms'][value]} ({bound} {core})"))
    best = max(range(len(model["classes"])), key=leaf["confidence"].__getitem__)
    details = f"confidence {percent(leaf['confidence'][best])}, frequency {percent(leaf['frequency'])}"
    return _if_then(tests, f"{model['classes'][best]} ({details})", leaf["confidence"])


def input_symbols(model: Description) -> dict[int, str]:
    """Numbered in the order of first use."""
    used = (s["feature"] for polynomial in model["polynomials"] for s in polynomial["inputs"] if "feature" in s)
    return {feature: f"x{number}" for number, feature in enumerate(dict.fromkeys(used), 1)}


def sum_text(constant: float, terms: list[tuple[float, str]]) -> str:
    return figure(constant, 4) + "".join(f" {'−' if w < 0 else '+'} {figure(abs(w), 4)}·{name}" for w, name in terms)


def _polynomial(model: Description, number: int) -> Statement:
    polynomial, symbols = model["polynomials"][number], input_symbols(model)
    a, b = (symbols[s["feature"]] if "feature" in s else f"y{s['polynomial'] + 1}" for s in polynomial["inputs"])
    constant, *weights = polynomial["weights"]
    text = f"y{number + 1} = {sum_text(constant, list(zip(weights, [a, b, f'{a}·{b}'], strict=True)))}"
    features = [source["feature"] for source in polynomial["inputs"] if "feature" in source]
    tests = [(feature, f"{symbols[feature]}: {model['features'][feature]['name']}") for feature in features]
    feeds = dict(zip(model["outputs"], model["readout"], strict=True))
    return Statement(text, tests, feeds.get(number, [0.0] * len(model["classes"])))


def statements(model: Description) -> list[Statement]:
    if model["kind"] == "polynomials":
        return [_polynomial(model, number) for number in range(len(model["polynomials"]))]
    if model["kind"] == "tree":
        return [_leaf(model, leaf) for leaf in model["leaves"]]
    if model["kind"] == "importance":
        return []
    return [(_fuzzy_rule if model["kind"] == "fuzzy" else _rule)(model, rule) for rule in model["rules"]]


def feature_use(model: Description) -> dict[int, float]:
    """How often each feature is tested or, for a model without rules, how much it matters; the most used first."""
    use: dict[int, float] = dict(enumerate(model.get("importance", [])))
    for statement in statements(model):
        for feature, _ in statement.tests:
            use[feature] = use.get(feature, 0) + 1
    return dict(sorted(use.items(), key=lambda item: -item[1]))
