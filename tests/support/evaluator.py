"""Probabilities from `rules.json` and feature values alone, as docs/reference/file-formats.md defines them."""

import numpy as np
from scipy.special import expit, softmax


def _on_scale(value, entry):
    return np.log10(np.maximum(value, 1e-12)) if entry["scale"] == "log10" else value


def _offset(x, entry, anchor):
    return (_on_scale(x[:, entry["feature"]], entry) - _on_scale(entry[anchor], entry)) / entry["width"]


def _rules(model, x):
    scores = np.tile(model["bias"], (len(x), 1))
    for rule in model["rules"]:
        firing = np.ones(len(x))
        for condition in rule["conditions"]:
            offset = _offset(x, condition, "cut")
            above = offset > 0 if model["crisp"] else expit(offset)
            firing *= above if condition["op"] == ">" else 1 - above
        scores += np.outer(firing, rule["weights"])
    return softmax(scores, 1) if model["combine"] == "softmax" else scores / scores.sum(1, keepdims=True)


def _polynomials(model, x):
    inputs = {e["feature"]: _on_scale(np.clip(x[:, e["feature"]], e["low"], e["high"]), e) for e in model["inputs"]}
    outputs = []
    for polynomial in model["polynomials"]:
        a, b = (inputs[s["feature"]] if "feature" in s else outputs[s["polynomial"]] for s in polynomial["inputs"])
        outputs.append(np.clip(np.dot(polynomial["weights"], [np.ones(len(x)), a, b, a * b]), *model["output_bounds"]))
    return softmax(np.array(outputs)[model["outputs"]].T @ model["readout"] + model["bias"], 1)


def _fuzzy(model, x):
    nearest = np.full((len(x), len(model["classes"])), np.inf)
    compatible = np.ones_like(nearest, dtype=bool)
    for rule in model["rules"]:
        sides = {"Z": (0, None), "radial": (None, None), "S": (None, 0)}
        offsets = np.abs([np.clip(_offset(x, c, "centre"), *sides[c["form"]]) for c in rule["conditions"]])
        distance = np.linalg.norm(offsets, axis=0) if model["shape"] == "gaussian" else offsets.max(0)
        firing = np.exp(-(distance**2)) if model["shape"] == "gaussian" else np.maximum(0, 1 - distance)
        nearest[:, rule["class"]] = np.minimum(nearest[:, rule["class"]], distance)
        compatible &= firing[:, None] <= rule["consequent"]
    if model["decision"] == "firing":
        return softmax(-model["gain"] * nearest, 1)
    return softmax(np.sum([rule["consequent"] for rule in model["rules"]], 0) - 100 * ~compatible, 1)


def _tree(model, x):
    total = 0
    for leaf in model["leaves"]:
        membership = np.ones(len(x))
        for level, value in zip(model["levels"], leaf["path"], strict=False):
            centres = _on_scale(np.array(level["centres"]), level)
            membership *= np.interp(_on_scale(x[:, level["feature"]], level), centres, np.eye(len(centres))[value])
        total = total + np.outer(membership, leaf["confidence"])
    return total


def probabilities(model, values):
    evaluate = {"rules": _rules, "polynomials": _polynomials, "fuzzy": _fuzzy, "tree": _tree}[model["kind"]]
    return evaluate(model, np.asarray(values, dtype=float))
