from glasswave.report.text.model import model_text


def test_a_rule_reads_in_physical_units():
    features = [{"name": "std of D4 (5.4–10.9 Hz) on C3", "unit": "µV", "loadings": []}]
    conditions = [{"feature": 0, "op": ">", "cut": 127.6}, {"feature": 0, "op": "<=", "cut": 12345.0}]
    rules = [
        {"conditions": conditions[:1], "class": 2, "support": 96, "weights": [0, 0, 2.14]},
        {"conditions": conditions, "class": 0, "support": 7, "weights": [1.5, 0.8, 0]},
    ]
    model = {"kind": "rules", "combine": "softmax", "crisp": False, "tolerance": None, "bias": [0, 0, 0]}
    text = model_text(model | {"classes": ["awake", "drowsy", "seizure"], "features": features, "rules": rules})
    name = features[0]["name"]
    assert text.splitlines()[:2] == [
        f"IF {name} > 128 µV THEN seizure (support 96, weight 2.1)",
        f"IF {name} > 128 µV AND {name} ≤ 12300 µV THEN awake (support 7, weight 1.5; also drowsy 0.8)",
    ]
